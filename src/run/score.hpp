#pragma once

#include "run/predict.hpp"

namespace hfhr::run {

struct ScoreSettings {
  std::string run;
  /// Of these, only `data`, the file's form, `out`, `force` and `threads` count.
  Settings common;
  std::string against;
  std::string by;
};

/// Writes summary.json and the report, if there is a folder for them. Returns what to print.
std::string score(const ScoreSettings& settings, fitting::Context& context);

}  // namespace hfhr::run
