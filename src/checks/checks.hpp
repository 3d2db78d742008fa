#pragma once

// The checks of a fit. Each works from the types for columns and from the predictive, so it covers
// every kind of both. Whether a new row is like the training rows is for features/domain.hpp.

#include "checks/limits.hpp"
#include "checks/verdict.hpp"
#include "diagnostics/health.hpp"
#include "diagnostics/scores.hpp"

namespace hfhr::checks {

/// A pass over many rows takes only so many of the draws.
inline constexpr std::size_t kCheckedDraws = 32;

/// Which rows share their error. Each list is by the table's rows, or empty.
struct Dependence {
  std::vector<std::size_t> groups;
  std::vector<double> times;
  bool is_absent = true;

  /// For each of some rows, a number that only those of one group or run of times share. It is
  /// empty if each stands alone.
  std::vector<std::size_t> units_of(const table::RowList& rows) const;
};

/// Rows that the model did not train on.
struct HeldOut {
  const table::Table& table;
  const Dependence& dependence;
  /// Those with a target, in the order of their scores, with the chances of `landmarks_of` last.
  std::vector<prediction::Prediction> rows;
  const diagnostics::Scores& scores;
  /// Of simpler models. There may be no linear one.
  const diagnostics::Scores& baseline;
  const diagnostics::Scores& linear;
  /// False if the baseline gives probabilities where the model gives densities.
  bool nll_is_comparable = true;
  std::size_t fits = 1;
  /// As many rows of equal weight as the model learned from.
  double train_rows = 0;
  const char* name = "held-out rows";
  double false_alarms = kLimits.false_alarms;
};

/// By how much the loss of one model is lower than another's, row by row.
struct Gain {
  double mean = 0;
  double error = HUGE_VAL;
  /// Those that are independent.
  std::size_t units = 0;

  double deviate() const { return units > 1 ? mean / error : 0; }
};

Gain gain_from(std::vector<double> gains, const std::vector<double>& weights,
               const std::vector<std::size_t>& units);

/// A finished fit.
struct Evidence {
  const prediction::Model& model;
  const table::Table& table;
  const Dependence& dependence;
  const features::Dataset& train;
  const diagnostics::Scores& train_scores;
  HeldOut held_out;
  /// Some training rows, each as if it had been held out, if that estimate can be trusted.
  std::vector<prediction::Prediction> left_out;
  support::ThreadPool& pool;
};

/// Values of a regression's target at which the predicted and the true tails are compared.
std::vector<double> landmarks_of(const features::Dataset& train,
                                 const features::Response& response);

// Before sampling, since they need only the table.

/// What reading threw away.
Notes find_losses(const table::Table& table, const features::Problem& problem,
                  const features::Encoding& encoding);
/// Columns that give the target or the event away.
Notes find_leaks(const table::Table& table, const features::Problem& problem,
                 const features::Encoding& encoding);
/// Held-out rows that are copies of training rows. `test` is null unless it has its own table.
Notes find_shared_rows(const features::Problem& problem, const features::Dataset& train,
                       const features::Dataset* test);
/// Whether a random split has the model fill in gaps where it will have to forecast.
Notes find_time_order(const table::Table& table, const features::Problem& problem,
                      const features::Encoding& encoding);
/// Where the rows cannot teach what the model's form assumes.
Notes find_unlearnable(const table::Table& table, const features::Problem& problem,
                       const features::Encoding& encoding, const features::Dataset& train);

// After it.

Check check_chains(const diagnostics::Health& health, bool is_tuned, bool has_hidden_layers,
                   std::size_t warmup);
/// On the training rows.
Check check_fit(const Evidence& evidence);
/// The same on rows that the model has not seen.
Check check_calibration(const Evidence& evidence);
/// Whether it learned anything.
Check check_gain(const Evidence& evidence);

/// The same for later rows, against a guess that knows only their own mean or their classes'
/// shares.
Check check_later_gain(const HeldOut& later);

/// `of_the_table` are the notes from before sampling.
Verdict judge(const Evidence& evidence, Check chains, const Notes& of_the_table);

}  // namespace hfhr::checks
