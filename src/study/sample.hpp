#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "hfhr/sample.hpp"
#include "hfhr/settings.hpp"
#include "models/potential.hpp"

namespace hfhr::study {

/// The same options as they are named for the command line.
Settings as_settings(const SampleSettings& settings);

/// The final positions, [chain][coordinate]. Of `settings`, those of `SampleSettings` count.
std::vector<std::vector<double>> sample_potential(const models::Potential& potential,
                                                  const std::vector<double>& start,
                                                  const Settings& settings);

struct NamedPotential {
  std::string name;
  std::optional<std::int64_t> dimension;
  std::optional<double> curvature;
  std::optional<double> condition;
  /// One value for all coordinates, or one for each.
  std::vector<double> start{0};
};

/// `hfhr sample`: writes the final positions to `settings.out`, and returns their summary.
std::string sample_to_file(const NamedPotential& named, const Settings& settings);

}  // namespace hfhr::study
