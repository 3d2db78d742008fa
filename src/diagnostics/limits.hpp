#pragma once

namespace hfhr::diagnostics {

/// Where a finding begins, and where it makes the verdict unreliable.
struct Limit {
  double caution;
  double unreliable;
};

/// The limits of the verdict; docs/method.md has the same table. Most apply to what is left of a
/// measured difference once chance is taken off it.
inline constexpr struct {
  Limit temperature{0.1, 0.5};
  /// In nats a row.
  Limit drift{0.1, 0.5};
  /// As a share of the predictive spread.
  Limit monte_carlo_error{0.22, 0.5};
  Limit calibration_error{0.05, 0.15};
  Limit coverage_shortfall{0.03, 0.15};
  Limit excess_in_a_tail{0.02, 0.15};
  /// In standard deviations of the target.
  Limit bias{0.02, 0.2};
  /// Between the predicted and the observed share of a class.
  double class_ratio = 1.25;
  /// Above this, row weights are the likeliest cause of a bad score.
  double mean_weight = 3;
  double narrowness = 0.05;
  double imbalance = 0.08;
  /// Over a model without features: in nats a row, or for classes as a share of its loss.
  double least_gain = 0.02;
  /// As a share of the linear model's loss.
  double loss_to_a_line = 0.05;

  // For chains on a density of the caller's own.
  Limit r_hat{1.05, 1.2};
  Limit effective_draws{400, 50};
  /// As a share of the steps.
  Limit divergences{2e-4, 0.01};
  Limit virial{0.05, 0.3};
  /// In nats. Single precision stays below it while the log density is under a million.
  double unexplained_change = 0.13;
} kLimits;

}  // namespace hfhr::diagnostics
