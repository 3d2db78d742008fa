#pragma once

// Every default of `train`.

#include <cstdint>
#include <string>

#include "fitting/plan.hpp"

namespace hfhr::fitting {

inline constexpr std::int64_t kDefaultSeed = 1;
inline constexpr double kDefaultTestFraction = 0.2;

// These two decide how the rows are encoded, so they are needed before the rest.
models::Prior prior_of(const Settings& settings);
/// Of a regression.
std::string likelihood_of(const Settings& settings, bool mostly_tied);

inline bool is_linear(const Settings& settings) {
  return settings.hidden == std::vector<std::int64_t>{0};
}

/// Fills in every default, but for the lengths that the run is to find by itself. Resolving again
/// changes nothing.
Settings resolve(Settings settings, const DataShape& shape);

}  // namespace hfhr::fitting
