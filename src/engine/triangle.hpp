#pragma once

#include <span>

#include "models/architecture.hpp"
#include "support/lanes.hpp"

namespace hfhr::engine {

/// A lower triangle, stored as a square by rows, or its transpose.
struct Triangle {
  std::span<const double> square;
  bool transposed = false;
};

/// Multiplies each unit's row vector (bias, weights) by the triangle, in place.
void multiply_units(const models::Layer& layer, Triangle triangle, support::Lanes<float>& values);
void multiply_units(const models::Layer& layer, Triangle triangle, support::Lanes<double>& values);

}  // namespace hfhr::engine
