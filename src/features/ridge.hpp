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

 private:
  struct Penalty {
    /// The inverse of the Cholesky factor of XᵀX + penalty·I.
    std::vector<double> inverse_factor;
    double log_determinant;
  };

  /// Standardised.
  std::vector<std::vector<double>> inputs_;
  std::vector<Penalty> penalties_;
};

}  // namespace hfhr::features
