#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

namespace hfhr::sampler {

/// Rprop: each coordinate steps against the sign of its gradient, by a length that grows while that
/// sign holds and halves when it turns. It needs no scale, and crosses any distance in a number of
/// steps that goes with its logarithm. A self-tuned sampler far from the mode would crawl.
///
/// `Values` is a number or a tensor.
template <class Values>
struct Descent {
  static constexpr double kFirstLength = 1e-3;
  static constexpr int kSteps = 300;

  /// Returns how far to move.
  Values step(const Values& sign) {
    const Values agreement = sign * last_sign;
    length = length * (1 + 0.35 * agreement - 0.15 * agreement * agreement);
    last_sign = sign;
    return -sign * length;
  }

  Values length;
  Values last_sign;
};

/// For a tuner that knows no prior. At the mode the gradient says nothing of a coordinate's scale,
/// so this stands in for the prior's precision. It keeps the first steps short, and is gone after
/// half of warm-up.
inline double stand_in_precision(std::size_t index, std::size_t warmup) {
  return std::pow(
      10, 6 - 18 * std::min(1.0, 2 * static_cast<double>(index) / static_cast<double>(warmup)));
}

}  // namespace hfhr::sampler
