#pragma once

#include <cmath>
#include <cstddef>
#include <numbers>

#include "support/lanes.hpp"

namespace hfhr::sampler {

/// The warm start: Adam on each chain, at a rate that falls to zero.
template <class Real>
class Adam {
 public:
  Adam(std::size_t dimension, std::size_t width, double first_rate)
      : first_rate_(first_rate), mean_(dimension, width), square_(dimension, width) {}

  /// Takes the step numbered `index`, of `steps`.
  void step(support::Lanes<Real>& q, const support::Lanes<Real>& gradient, std::size_t index,
            std::size_t steps) {
    constexpr Real kMeanDecay = 0.9;
    constexpr Real kSquareDecay = 0.99;
    const auto taken = static_cast<double>(index + 1);
    const double rate =
        first_rate_ * (1 + std::cos(std::numbers::pi * taken / static_cast<double>(steps + 1))) / 2;
    const auto unbiased_rate = static_cast<Real>(
        rate * std::sqrt(1 - std::pow(kSquareDecay, taken)) / (1 - std::pow(kMeanDecay, taken)));
    Real* const position = q.data();
    Real* const mean = mean_.data();
    Real* const square = square_.data();
    const Real* const g = gradient.data();
#pragma omp simd
    for (std::size_t i = 0; i < q.size(); ++i) {
      mean[i] += (1 - kMeanDecay) * (g[i] - mean[i]);
      square[i] += (1 - kSquareDecay) * (g[i] * g[i] - square[i]);
      position[i] -= unbiased_rate * mean[i] / (std::sqrt(square[i]) + Real{1e-8});
    }
  }

  template <class Visit>
  void visit_state(Visit& visit) {
    visit(mean_);
    visit(square_);
  }

 private:
  double first_rate_;
  support::Lanes<Real> mean_;
  support::Lanes<Real> square_;
};

}  // namespace hfhr::sampler
