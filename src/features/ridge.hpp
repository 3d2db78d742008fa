#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "models/rows.hpp"

namespace hfhr::features {

/// A quick Bayesian ridge regression on some rows, to compare ways of writing their target.
class Ridge {
 public:
  /// If there are many inputs, it keeps those that go most closely with `guide`, which has a value
  /// for each row.
  Ridge(const models::Rows& rows, std::span<const double> guide);

  /// The log marginal likelihood of a target at the best penalty, up to a constant.
  double log_evidence(std::span<const double> target) const;

  /// What the best fit leaves of a target.
  std::vector<double> residuals(std::span<const double> target) const;

 private:
  struct Penalty {
    /// The inverse of the Cholesky factor of XᵀX + penalty·I.
    std::vector<double> inverse_factor;
    double log_determinant;
  };

  struct Best {
    const Penalty* penalty;
    double log_evidence;
    /// The products of the inputs with the target, times the inverse factor.
    std::vector<double> whitened;
  };

  Best best_for(std::span<const double> centred_target) const;

  /// Standardised.
  std::vector<std::vector<double>> inputs_;
  std::vector<Penalty> penalties_;
};

/// The errors of such a regression. Many rows are taken in parts, to bound the memory.
std::vector<double> ridge_residuals(const models::Rows& rows, std::span<const double> target);

}  // namespace hfhr::features
