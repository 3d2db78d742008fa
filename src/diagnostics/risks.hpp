#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <vector>

namespace hfhr::diagnostics {

/// A share that was seen in some rows, and Wilson's interval about it at two standard errors.
struct SeenShare {
  SeenShare(double seen, double rows);

  double share;
  double low;
  double high;
};

/// How well predictions of two classes find the rarer one. A row's risk is its probability of that
/// class, and a case is a row that has it. Rows count by their weights, and no tie is ever broken.
class Risks {
 public:
  struct Row {
    std::array<double, 2> probabilities;
    std::size_t observed;
    double weight;
  };
  /// Rows of about the same risk.
  struct Bin {
    std::size_t rows;
    double mean_risk;
    SeenShare cases;
  };
  /// The rows whose risk is at least `threshold`.
  struct Flagged {
    double threshold;
    std::size_t rows;
    double share_of_rows;
    double share_of_cases;
    double precision;

    double lift() const { return share_of_cases / share_of_rows; }
  };

  /// Rows with one of `units` may share their error. Without units none do.
  Risks(std::span<const Row> rows, const std::vector<std::size_t>& units);

  std::size_t rarer_class() const { return rarer_class_; }
  std::size_t cases() const { return cases_; }
  double prevalence() const { return case_weight_ / total_weight_; }
  /// NaN unless both classes occur.
  double auc() const { return auc_; }
  /// DeLong's. NaN where the rows cannot tell it, as when none is out of order.
  double auc_error() const { return auc_error_; }

  /// The highest threshold that flags at least this share of the rows.
  double threshold_for(double share) const;
  Flagged flagged_at(double threshold) const;
  /// At most `count`, of about equal weight, by falling risk.
  std::vector<Bin> bins(std::size_t count) const;

 private:
  struct Ranked {
    double risk;
    bool is_case;
    double weight;
    std::size_t unit;
  };

  void measure_auc();
  Bin bin_of(std::span<const Ranked> rows) const;
  /// The standard error of a sum that has one term for each of `rows`.
  double error_of_sum(std::span<const Ranked> rows, const std::vector<double>& terms) const;

  /// By falling risk.
  std::vector<Ranked> ranked_;
  bool has_units_;
  std::size_t rarer_class_ = 1;
  std::size_t cases_ = 0;
  double case_weight_ = 0;
  double total_weight_ = 0;
  double auc_ = 0;
  double auc_error_ = 0;
};

}  // namespace hfhr::diagnostics
