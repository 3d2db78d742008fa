#pragma once

#include <cmath>
#include <cstddef>

#include "sampler/chains.hpp"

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

/// For a fixed step size. Friction only takes energy away, so a chain that holds far more than it
/// started with, beyond what any thermal motion explains, is unstable.
inline bool has_diverged(Vitals now, double first_energy, std::size_t dimension) {
  const auto count = static_cast<double>(dimension);
  const double total = now.energy + count * now.temperature / 2;
  return !(total < first_energy + 3 * std::abs(first_energy) + 100 * count);
}

/// Remembers where each chain was at its last two sound checks.
template <class Real>
class Watchdog {
 public:
  Watchdog(std::size_t dimension, std::size_t width)
      : older_(dimension, width), newer_(dimension, width), energies_(2, width) {}

  void start(const Lanes<Real>& q) {
    older_ = newer_ = q;
    energies_.fill(HUGE_VAL);
  }

  /// Whether the energy has risen by more than all the chain's kinetic energy could pay for.
  bool energy_jumped(std::size_t lane, double energy) const {
    return energy > energies_[0][lane] + 2 * static_cast<double>(older_.rows()) + 100;
  }

  /// Ages the memory. Chains that were put back must have been so before this call.
  void remember(const Lanes<Real>& q, const std::vector<double>& energies) {
    std::swap(older_, newer_);
    newer_ = q;
    std::copy_n(energies_[1], q.width(), energies_[0]);
    std::ranges::copy(energies, energies_[1]);
  }

  /// Puts a chain back, and returns its energy there. The newer state may already carry the
  /// instability; the older one was followed by a sound check.
  double put_back(Lanes<Real>& q, std::size_t lane) {
    q.copy_lane(lane, older_);
    newer_.copy_lane(lane, older_);
    return energies_[1][lane] = energies_[0][lane];
  }

  template <class Visit>
  void visit_state(Visit& visit) {
    visit(older_);
    visit(newer_);
    visit(energies_);
  }

 private:
  Lanes<Real> older_;
  Lanes<Real> newer_;
  Lanes<double> energies_;
};

}  // namespace hfhr::sampler
