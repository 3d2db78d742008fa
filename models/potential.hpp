#pragma once

#include <cstddef>
#include <functional>

#include "support/lanes.hpp"

namespace hfhr::models {

/// The f of a density exp(−f), known by its gradient on a block of chains.
struct Potential {
  std::size_t dimension = 1;
  std::function<void(const support::Lanes<double>& q, support::Lanes<double>& gradient)> gradient;
};

/// m/2 · (κ x_d² + Σ_{i<d} x_i²)
Potential gaussian(std::size_t dimension, double curvature, double condition);
/// Σ x⁴/4
Potential quartic(std::size_t dimension);
/// Σ (5x² + sin 10x)/10
Potential perturbed(std::size_t dimension);
/// Σ 5(x⁴ − 2x²)
Potential bimodal(std::size_t dimension);
/// ((x − 1)² + 10(y − x²)²)/2
Potential rosenbrock();
/// log Σ exp(x_i) + |x|²/2
Potential log_sum_exp(std::size_t dimension);

}  // namespace hfhr::models
