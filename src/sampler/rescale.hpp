#pragma once

// The tuner's pass over the coordinates.

#include <cstddef>
#include <span>

#include "support/lanes.hpp"

namespace hfhr::sampler {

using support::Lanes;

/// An idle ReLU unit feels only its prior, so its own v would let it race. When it then meets the
/// data it hits a wall, and the chain heats up. Its busy siblings know how steep that wall is.
inline constexpr double kShareOfFamily = 0.3;

/// The rows of `Rescaling::by_lane`.
enum RescalingRow : std::size_t {
  kStepSize,
  kPriorWeight,
  kForceChange,  ///< a result: |scale · Δg|², with the scale as it was
  kWork,         ///< a result: Δg · Δq
  kRescalingRows
};

/// Moves v towards g² by `weight`, and sets scale = step size / √(v + prior weight · precision +
/// floor). A coordinate's floor is its family's share times the sum of that family's v.
template <class Real>
struct Rescaling {
  const Lanes<Real>& point;
  const Lanes<Real>& gradient;
  const Lanes<Real>& precision;
  std::span<const std::size_t> families;
  std::span<const double> family_shares;
  double weight;
  Lanes<Real>& last_point;
  Lanes<Real>& last_gradient;
  Lanes<Real>& mean_square;
  Lanes<Real>& scale;
  Lanes<Real>& by_lane;
};

void rescale(const Rescaling<float>& rescaling);
void rescale(const Rescaling<double>& rescaling);

}  // namespace hfhr::sampler
