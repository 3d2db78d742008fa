#pragma once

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

}  // namespace hfhr::sampler
