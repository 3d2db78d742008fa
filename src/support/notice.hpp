#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "hfhr/notice.hpp"
#include "support/wording.hpp"

namespace hfhr {

enum Severity : std::uint8_t {
  kInfo,       ///< how the table was read
  kWarning,    ///< data is not used as its owner may expect
  kCaution,    ///< the verdict is no better than this
  kUnreliable  ///< likewise
};

/// A notice before a front end has worded it.
struct Note {
  /// Programs rely on these, and docs/notices.md lists them.
  std::string code;
  Severity severity = kInfo;
  Message what;
  Message remedy;
  /// Empty unless it is about one column.
  std::string column;

  Message sentence() const { return Message(what).add(remedy); }
  Notice worded(const Spelling& spelling) const {
    constexpr const char* kNames[] = {"info", "warning", "caution", "unreliable"};
    return {code, kNames[severity], column, what.worded(spelling), remedy.worded(spelling)};
  }
  bool operator==(const Note&) const = default;
};

using Notes = std::vector<Note>;

}  // namespace hfhr
