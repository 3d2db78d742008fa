#pragma once

namespace hfhr::checks {

/// Where a finding begins, and where it makes the verdict unreliable.
struct Limit {
  double caution;
  double unreliable;
};

/// A misfit that is too small to tell of: a shift of so many standard deviations, a spread that is
/// wider by a factor, or a share of the rows.
struct Tolerance {
  double shift;
  double spread;
  double share = 0;
};

/// The limits of the verdict; docs/checks.md has the same table.
inline constexpr struct {
  /// For each family of the scan's tests. The tolerances keep the true rate far lower.
  double false_alarms = 0.01;
  Tolerance of_all_rows{0.1, 1.05};
  Tolerance of_a_part{0.35, 1.15, 0.1};
  /// Neighbouring times often miss together.
  Tolerance of_a_period{0.35, 1.15, 0.5};
  /// What comes round again, or is the latest, decides the forecasts.
  Tolerance of_a_season{0, 1, 0.5};
  /// The correlation of the errors with an input's deviations from its group's mean.
  double within_groups = 0.05;
  /// Their correlation with a constrained column.
  double against_a_constraint = 0.03;
  /// Of the total of the rows with the least or the most exposure.
  double out_of_proportion = 0.15;
  /// For a value that the model expects to be passed, though it seldom is.
  double least_shortfall = 0.02;
  /// Added to a tolerance, it makes a finding unreliable.
  double gross_shift = 0.7;
  /// In standard deviations of the target.
  Limit bias{0.02, 0.2};
  /// In standard errors: a gain that shows nothing learned, one that shows something, and a
  /// difference that is clear.
  double no_gain = 0.5;
  double gain = 1.65;
  double clear = 3;
  /// Fewer independent units cannot show a spread or a gain.
  std::size_t fewest_groups = 5;
  std::size_t fewest_units = 8;
  std::size_t fewest_rows = 30;
  /// As a share of the linear model's loss.
  double loss_to_a_line = 0.05;
  /// Shares of the rows: those whose written target is lost, and copies.
  double lost_rows = 0.05;
  double copies = 0.2;
  double test_copies = 0.1;
  /// The variance of the target's ranks that one column leaves: for a notice, and for a caution.
  double nearly_given_away = 4e-3;
  double given_away = 1e-4;
  /// Above this, row weights are the likeliest cause of a bad score.
  double mean_weight = 3;

  // For later rows, once chance is taken off: the largest change in the share of any range of a
  // column's values, for it to have shifted and for a caution.
  double shifted = 0.05;
  double far_shifted = 0.2;

  // For a network's chains, once three standard errors are taken off.
  Limit temperature{0.1, 0.5};
  /// In nats a row.
  Limit drift{0.1, 0.5};
  /// As a share of the predictive spread.
  Limit monte_carlo_error{0.22, 0.5};

  // For chains on a density of the caller's own.
  Limit r_hat{1.05, 1.2};
  Limit effective_draws{400, 50};
  /// As a share of the steps.
  Limit divergences{2e-4, 0.01};
  Limit virial{0.05, 0.3};
  /// In nats. Single precision stays below it while the log density is under a million.
  double unexplained_change = 0.13;
} kLimits;

}  // namespace hfhr::checks
