#pragma once

#include <cstddef>
#include <vector>

#include "engine/triangle.hpp"
#include "models/rows.hpp"
#include "support/lanes.hpp"

namespace hfhr::engine {

/// The lower triangle of the mean of (1, x)·(1, x)ᵀ, over at most `most` evenly spaced rows.
std::vector<double> second_moments(const models::Rows& rows, std::size_t most);

/// Coordinates for the first layer in which correlated inputs do not slow the sampler down, as a
/// diagonal preconditioner alone lets them. With the inputs' second moments factored as L·Lᵀ, a
/// unit with the bias and weights w has the coordinates w·L. The model and its prior are unchanged.
/// This serves the normal and hierarchical priors; AdaptiveCoordinates whitens by itself.
template <class Real>
class Whitening {
 public:
  /// The coordinates are the weights themselves.
  Whitening() = default;
  Whitening(const models::Layer& layer, const models::Rows& rows);

  void to_coordinates(support::Lanes<Real>& weights) const {
    multiply_units(units_, Triangle<Real>{factor_}, weights);
  }
  void to_weights(support::Lanes<Real>& coordinates) const {
    multiply_units(units_, Triangle<Real>{inverse_}, coordinates);
  }
  /// From a gradient by the weights to one by the coordinates.
  void pull_back(support::Lanes<Real>& gradient) const {
    multiply_units(units_, Triangle<Real>{inverse_, true}, gradient);
  }

  bool is_identity() const { return units_.count == 0; }
  Whitened<Real> whitened() const { return {units_, inverse_}; }

 private:
  Units units_;
  support::Lanes<Real> factor_;
  support::Lanes<Real> inverse_;
};

extern template class Whitening<float>;
extern template class Whitening<double>;

}  // namespace hfhr::engine
