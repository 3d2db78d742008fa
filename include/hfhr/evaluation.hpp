#pragma once

#include <cstddef>
#include <string>

namespace hfhr {

class Posterior;

/// The options of `hfhr score`.
struct EvaluateSettings {
  std::string by;
  const Posterior* against = nullptr;
  /// 0 uses every core.
  std::size_t threads = 0;
};

/// What `hfhr score` finds.
struct Evaluation {
  /// good, caution or unreliable
  std::string level;
  std::string summary_json;
  std::string report_html;
};

}  // namespace hfhr
