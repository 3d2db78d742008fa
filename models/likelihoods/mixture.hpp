#pragma once

// One likelihood for targets of any shape. A row's value is one of the heaps, or else it is what
// TargetShape makes of a latent number z that follows a mixture of Gaussians. The network gives,
// for each row:
//
//   location, log_scale   m and s; with f(s) = kScaleFloor + 1 / (exp(−s) + 1 / kScaleCeiling)
//   heap_j                the heap's odds against component 1 are exp(heap_j)
//   log_ratio_k           component k has the scale f(s + log_ratio_k)
//   offset_k, logit_k     for k > 1: its mean is m + f(s) · offset_k, and its odds are exp(logit_k)
//
// With the probability kStrayShare a value is a gross error instead, whose z is standard Cauchy.
// That bounds what one row can do to the fit. Predictions leave such errors out.

#include <cstddef>
#include <string>
#include <vector>

#include "models/likelihoods/parts.hpp"

namespace hfhr::models {

struct Mixture {
  /// The latent target is standardised, so no sound row needs noise much wider than 1.
  static constexpr double kScaleCeiling = 4;
  static constexpr double kStrayShare = 1e-6;
  /// Early in warm-up a target counts as if it were at most this many scales from the location. So
  /// a far one pulls as under Huber's loss, and is not given up as an error before the mean can
  /// reach it. At six scales the stray share would take it, and it would not pull at all.
  static constexpr double kPulledIn = 4;
  static constexpr std::size_t kMostComponents = 4;
  static constexpr std::size_t kMostHeaps = 8;

  std::size_t components = 1;
  std::size_t heaps = 0;

  // Where the outputs stand. Heaps and components count from 0.
  static constexpr std::size_t kLocation = 0;
  static constexpr std::size_t kLogScale = 1;
  static std::size_t heap(std::size_t j) { return 2 + j; }
  std::size_t log_ratio(std::size_t k) const { return 2 + heaps + 3 * k; }
  std::size_t offset(std::size_t k) const { return log_ratio(k) - 2; }
  std::size_t logit(std::size_t k) const { return log_ratio(k) - 1; }

  static std::string name() { return "mixture"; }
  std::vector<Output> outputs() const;
  static std::vector<OwnParameter> parameters() { return {}; }
};

}  // namespace hfhr::models
