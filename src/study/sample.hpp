#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "density/sample.hpp"
#include "hfhr/settings.hpp"
#include "models/potential.hpp"

namespace hfhr::study {

/// Where each chain ends, for a density of which only the gradient is known.
std::vector<std::vector<double>> final_positions(const SampleSettings& given,
                                                 const std::vector<double>& start,
                                                 const density::Batch& gradients);

/// The final positions, [chain][coordinate].
std::vector<std::vector<double>> sample_potential(const models::Potential& potential,
                                                  const std::vector<double>& start,
                                                  const SampleSettings& settings);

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
