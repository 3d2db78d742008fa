#pragma once

#include <cstddef>

#include "models/architecture.hpp"
#include "support/lanes.hpp"

namespace hfhr::engine {

/// The first `count` units of a layer, each as the row vector of its bias and first `inputs`
/// weights.
struct Units {
  models::Layer layer;
  std::size_t count = 0;
  std::size_t inputs = 0;

  std::size_t size() const { return inputs + 1; }
  std::size_t place(std::size_t unit, std::size_t i) const {
    return i == 0 ? layer.biases + unit : layer.weight(unit, i - 1);
  }
};

/// A lower triangle, stored as a square by rows, or its transpose. Each lane has its own, unless
/// the square is one lane wide.
template <class Real>
struct Triangle {
  const support::Lanes<Real>& square;
  bool transposed = false;
};

/// Units that move in whitened coordinates, which the triangle `inverse` turns back.
template <class Real>
struct Whitened {
  Units units;
  support::Lanes<Real> inverse;
};

/// Multiplies each unit's row vector by the triangle, in place.
void multiply_units(const Units& units, Triangle<float> triangle, support::Lanes<float>& values);
void multiply_units(const Units& units, Triangle<double> triangle, support::Lanes<double>& values);

}  // namespace hfhr::engine
