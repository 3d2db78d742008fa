#pragma once

#include <string>

namespace hfhr {

/// Something that a user should know of a table, a fit or a prediction.
struct Notice {
  /// It stays the same in later versions, while the sentences may change.
  std::string code;
  /// info, warning, caution or unreliable. The last two count in the verdict.
  std::string severity;
  /// Empty unless it is about one column.
  std::string column;
  std::string text;
  /// Empty if there is nothing to do.
  std::string remedy;
};

}  // namespace hfhr
