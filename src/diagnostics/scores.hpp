#pragma once

#include <array>
#include <cstddef>
#include <map>
#include <utility>
#include <vector>

#include "diagnostics/calibration.hpp"
#include "diagnostics/risks.hpp"
#include "prediction/predictor.hpp"

namespace hfhr::diagnostics {

/// Running scores of predictions, each counted by its weight. Rows without an observed target are
/// passed over.
class Scores {
 public:
  /// Rows whose likeliest class has about the same probability.
  struct Bin {
    double rows = 0;
    double confidence = 0;
    double correct = 0;
  };

  void add(const prediction::Prediction& prediction);
  /// For each row that was scored, as `Dependence::units_of` gives them. They widen the errors of
  /// `risks`.
  void set_units(std::vector<std::size_t> units) { units_ = std::move(units); }
  /// Gives every row so far the same risk, for a model that cannot tell rows apart.
  void tie_risks();

  std::size_t rows() const { return rows_; }
  /// How many rows of equal weight would vary as much by chance.
  double effective_rows() const;
  double mean_weight() const { return total_weight_ / static_cast<double>(rows_); }
  double nll() const { return mean(nll_); }
  /// The standard error of `nll` over the rows.
  double nll_error() const;

  /// Of each row.
  const std::vector<double>& nlls() const { return nlls_; }
  const std::vector<double>& crpss() const { return crpss_; }

  double accuracy() const;
  /// Summed over the classes.
  double brier() const { return mean(squared_error_); }
  /// The expected calibration error of the likeliest class, over `bins`.
  double calibration_error() const;
  /// Sums in ten bins of equal width.
  const std::array<Bin, 10>& bins() const { return bins_; }
  /// Counts by (observed, predicted) class.
  const std::map<std::pair<std::size_t, std::size_t>, double>& confusion() const {
    return confusion_;
  }
  /// Whether it has rows of a target with two classes.
  bool has_risks() const { return !risks_.empty(); }
  Risks risks() const { return {risks_, units_}; }

  /// Where some are, the errors and the observed mean are not known, and are NaN.
  std::size_t censored_rows() const { return censored_rows_; }
  /// Whether the rows came with their place in the predictive.
  bool has_intervals() const { return !crpss_.empty(); }
  double rmse() const { return std::sqrt(mean(squared_error_)); }
  /// Half of the rows' means are nearer to their targets than this.
  double median_error() const;
  double crps() const { return mean(crps_); }
  /// The share of rows inside the central interval of `percent` per cent.
  /// Its ends count, so with counts or heaps this is more than the level.
  double coverage(std::size_t percent) const;
  const Calibration& calibration() const { return calibration_; }
  double predicted_mean() const { return mean(predicted_); }
  double observed_mean() const;
  double observed_sd() const;

 private:
  double mean(double sum) const { return sum / total_weight_; }

  std::size_t rows_ = 0;
  std::size_t censored_rows_ = 0;
  double total_weight_ = 0;
  std::vector<double> weights_;
  double nll_ = 0;
  std::vector<double> nlls_;
  std::vector<double> crpss_;
  double predicted_ = 0;
  std::vector<double> observed_;
  std::vector<double> errors_;
  Calibration calibration_;
  double squared_error_ = 0;
  double crps_ = 0;
  std::array<Bin, 10> bins_{};
  std::map<std::pair<std::size_t, std::size_t>, double> confusion_;
  std::vector<Risks::Row> risks_;
  std::vector<std::size_t> units_;
  /// Rows by the narrowest central interval, in whole per cent, that holds them.
  std::array<double, 101> narrowest_{};
};

/// Adds the scores on `test` of a model without features: the class frequencies of `train`, or a
/// Gaussian with its mean and standard deviation.
void add_baseline(const features::Dataset& train, const features::Dataset& test,
                  std::size_t classes, Scores& scores);

}  // namespace hfhr::diagnostics
