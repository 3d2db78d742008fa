#pragma once

#include <string>
#include <vector>

#include "prediction/predictor.hpp"

namespace hfhr::prediction {

inline const std::vector<double> kDefaultQuantiles{0.05, 0.5, 0.95};

/// The columns of `predict`'s output, and their CSV form.
class PredictionTable {
 public:
  /// Throws InputError for a level outside (0, 1) or one given twice.
  PredictionTable(const features::Encoding& encoding, std::vector<double> quantiles,
                  bool has_target, std::vector<double> below = {}, std::vector<double> above = {});

  /// What a predictor must work out to fill the columns.
  Request request() const {
    return {.entropies = true, .quantiles = quantiles_, .below = below_, .above = above_};
  }

  /// The numeric columns: all but `row` and `prediction`.
  const std::vector<std::string>& names() const { return names_; }
  std::vector<double> values(const Prediction& prediction) const;

  /// Lines of CSV. The kept cells follow `row`.
  std::string header(const std::vector<std::string>& kept_names = {}) const;
  std::string line(const Prediction& prediction,
                   const std::vector<std::string>& kept_cells = {}) const;

  /// Lines of CSV for simulated outcomes.
  static std::string outcomes_header(std::size_t count);
  std::string outcomes_line(const Prediction& prediction) const;

 private:
  std::vector<std::string> class_cells_;
  std::vector<double> quantiles_;
  std::vector<double> below_;
  std::vector<double> above_;
  bool has_target_;
  std::vector<std::string> names_;
};

/// Predicts the rows of a table in order, part by part.
class TablePredictor {
 public:
  /// Called first, with whether the table has the target.
  using Begin = std::function<Request(bool has_target)>;

  TablePredictor(const Predictor& predictor, Begin begin, Predictor::Sink sink,
                 support::ThreadPool& pool)
      : predictor_(predictor),
        begin_(std::move(begin)),
        sink_(std::move(sink)),
        pool_(pool),
        encoder_(predictor.model().encoding) {}

  /// Every row of the part, or `only` some. A prediction's `row` counts in the whole table.
  void add(const table::Table& part, const table::RowList* only = nullptr);
  /// What a user should know of the rows and the answers.
  Notes finish();

 private:
  const Predictor& predictor_;
  Begin begin_;
  Predictor::Sink sink_;
  support::ThreadPool& pool_;
  features::PartEncoder encoder_;
  std::optional<Request> request_;
  bool asks_beyond_ = false;
  std::size_t beyond_ = 0;
  std::size_t pressed_ = 0;
  std::string first_pressed_;
};

/// The same for a table of one part.
Notes predict_table(const Predictor& predictor, const table::Table& table,
                    const TablePredictor::Begin& begin, const Predictor::Sink& sink,
                    support::ThreadPool& pool, const table::RowList* only = nullptr);

}  // namespace hfhr::prediction
