#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "engine/triangle.hpp"
#include "models/architecture.hpp"
#include "support/lanes.hpp"

namespace hfhr::engine {

/// Coordinates for the first layer in which correlated inputs do not slow the sampler down, as a
/// diagonal preconditioner alone lets them. With the inputs' second moments (a constant 1 among
/// them) factored as L·Lᵀ, a unit with the bias and weights w has the coordinates w·L. The model
/// and its prior are unchanged.
class Whitening {
 public:
  /// The coordinates are the weights themselves.
  Whitening() = default;
  /// `ridge` is the variance below which a direction is taken to be ruled by the prior.
  Whitening(const models::Layer& layer, std::span<const float> x, double ridge);

  template <class Real>
  void to_coordinates(support::Lanes<Real>& weights) const {
    multiply_units(layer_, {factor_}, weights);
  }
  template <class Real>
  void to_weights(support::Lanes<Real>& coordinates) const {
    multiply_units(layer_, {inverse_}, coordinates);
  }
  /// From a gradient by the weights to one by the coordinates.
  template <class Real>
  void pull_back(support::Lanes<Real>& gradient) const {
    multiply_units(layer_, {inverse_, true}, gradient);
  }

  bool is_identity() const { return factor_.empty(); }

 private:
  models::Layer layer_;
  std::vector<double> factor_;
  std::vector<double> inverse_;
};

}  // namespace hfhr::engine
