#pragma once

#include <string>

#include "fitting/context.hpp"
#include "hfhr/settings.hpp"

namespace hfhr::study {

struct ReproduceSettings {
  std::string experiment;
  /// Of these, `out`, `force`, `seed` and `threads` count.
  Settings common;
  std::string parkinsons = "data/downloads/parkinsons.data";
  bool quick = false;
};

/// Runs one published experiment or all, writes the folder, and returns what to print.
std::string reproduce(const ReproduceSettings& settings, fitting::Context& context);

}  // namespace hfhr::study
