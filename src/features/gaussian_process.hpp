#pragma once

#include <span>
#include <vector>

namespace hfhr::features {

/// The marginal likelihood of a line plus a smooth surface, to compare ways of writing the target
/// of a few rows. A line alone prefers whichever makes the target straightest, even if that
/// stretches the noise.
class GaussianProcess {
 public:
  /// `inputs` is by [input][row]. The length scales and the noise are those that suit `guide`.
  GaussianProcess(const std::vector<std::vector<double>>& inputs, std::span<const double> guide);

  /// Its log, at the best overall scale and up to a constant.
  double operator()(std::span<const double> target) const;

 private:
  void factor(std::vector<double> covariance, std::size_t rows);
  std::vector<double> whitened(std::span<const double> target) const;

  /// Of the covariance's Cholesky factor, as a square by rows.
  std::vector<double> inverse_factor_;
};

}  // namespace hfhr::features
