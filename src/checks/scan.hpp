#pragma once

// If a predictive is right, a row's probability integral transform is uniform, whatever its inputs.
// So every range of levels has a known chance, and any set of rows can be tested by counting. A
// class, a count or a censored value takes up a range of levels, and counts by its part in it.

#include <optional>

#include "checks/limits.hpp"
#include "prediction/predictor.hpp"

namespace hfhr::checks {

/// Something that a row's target does with a known chance.
struct Event {
  enum Kind : std::uint8_t { kBeyondAQuantile, kAboveAValue, kOfAClass };
  Kind kind;
  /// "lie above their 90% quantile"
  Message what;
  bool is_far_out = false;
};

/// Rows of which too many, or too few, do something.
struct Misfit {
  Event event;
  /// Positions among the rows, in the order of their values.
  std::vector<std::size_t> rows;
  double seen = 0;
  double expected = 0;
  /// In nats, beyond what it takes to be reported.
  double evidence = 0;
  bool is_gross = false;
};

/// Which sets of rows are tried.
enum class Sets : std::uint8_t { kAll, kLevels, kStretches, kLatest };

/// For each row: the middle of its levels, or what it has of the first class beyond its chance.
std::vector<double> errors_of(std::span<const prediction::Prediction> rows);

class Scan {
 public:
  /// The rows have their levels, and the chances of `landmarks` last. See Dependence for `units`.
  /// The model's own error is that of `train_rows` rows more.
  Scan(std::span<const prediction::Prediction> rows, const std::vector<std::string>& classes,
       const std::vector<double>& landmarks, const std::vector<std::size_t>& units,
       double train_rows = HUGE_VAL);

  /// The clearest misfit among sets of rows by their `values`, if chance gives its like less often
  /// than `level`.
  std::optional<Misfit> along(const std::vector<double>& values, Sets sets, Tolerance tolerance,
                              double level) const;

  /// Whether the errors rise or fall with the ranks of `values`, by more than a correlation.
  bool has_trend_along(std::vector<double> values, double tolerated, double level) const;

 private:
  /// From a set's sums, as `terms_` has them.
  double evidence_in(std::span<const double> sums, double rows, std::size_t event,
                     Tolerance tolerance, double needed) const;

  std::vector<Event> events_;
  /// For each row: its weight, and then that times what is seen and expected of each event.
  std::vector<double> terms_;
  std::size_t width_;
  std::vector<double> errors_;
  /// For each event, the weight of rows that tells as much as one row.
  std::vector<double> unit_weights_;
  /// The rows of a unit, and by how much their shared error widens the variance of their sum.
  double unit_rows_ = 1;
  double design_effect_ = 1;
  double train_rows_;
};

}  // namespace hfhr::checks
