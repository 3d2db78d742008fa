#pragma once

#include <cmath>
#include <cstddef>

namespace hfhr::sampler {

/// What is known of a chain at a check. The kinetic temperature shows a blow-up that the energy
/// hides, as when a classifier's outputs explode on the right side of every row.
struct Vitals {
  double energy = 0;
  double temperature = 0;
};

/// A kinetic temperature that a chain in equilibrium does not reach once in a billion checks.
inline double temperature_limit(std::size_t dimension) {
  const auto count = static_cast<double>(dimension);
  return 1.5 + 7 * std::sqrt(2 / count) + 42 / count;
}

enum class Heat { kUsual, kTooHot, kBlownUp };

/// Of a self-tuned chain. In warm-up one that is still falling is hot for a good reason, and needs
/// only to be cooled.
inline Heat judge_heat(double temperature, std::size_t dimension, bool warming) {
  const double limit = temperature_limit(dimension);
  if (temperature < limit) return Heat::kUsual;
  return warming && temperature < 5 * limit ? Heat::kTooHot : Heat::kBlownUp;
}

/// For a fixed step size. Friction only takes energy away, so a chain that holds far more than it
/// started with, beyond what any thermal motion explains, is unstable.
inline bool has_diverged(Vitals now, double first_energy, std::size_t dimension) {
  const auto count = static_cast<double>(dimension);
  const double total = now.energy + count * now.temperature / 2;
  return !(total < first_energy + 3 * std::abs(first_energy) + 100 * count);
}

/// For a self-tuned chain: whether its energy has risen since a recent check by more than all its
/// kinetic energy could pay for.
inline bool energy_jumped(double energy, double earlier, std::size_t dimension) {
  return energy > earlier + 2 * static_cast<double>(dimension) + 100;
}

}  // namespace hfhr::sampler
