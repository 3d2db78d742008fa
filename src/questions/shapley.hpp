#pragma once

// Shapley values of a row's expected outcome against a background. They are linear in the
// background, so they are the mean of the values against each of its rows, in which only the
// columns that differ take part. A few columns are tried in every subset. Many are tried in one
// order and its reverse, which is exact for effects of one or two columns, against a part of the
// background.

#include "questions/expected.hpp"

namespace hfhr::questions {

class Shapley {
 public:
  /// The predictor must outlive this.
  Shapley(const prediction::Predictor& predictor, const models::Rows& background,
          support::ThreadPool& pool);

  /// The players are the encoding's columns, and then the exposure, if there is one.
  std::size_t players() const { return players_; }
  /// By [player][class][draw], and then the base. They sum to the row's outcomes. Calls that each
  /// have their own pool can run at once.
  std::vector<std::vector<double>> of(const features::Dataset& rows, std::size_t row,
                                      support::ThreadPool& pool) const;

 private:
  using Outcomes = std::vector<double>;
  using Values = std::vector<Outcomes>;
  /// A row of the background, and its share of the result.
  using Reference = std::pair<std::size_t, double>;

  std::vector<std::size_t> differing(const features::Dataset& row, std::size_t reference) const;
  Values against(const features::Dataset& row, const std::vector<Reference>& references,
                 support::ThreadPool& pool) const;

  const prediction::Predictor& predictor_;
  std::vector<features::ColumnWriter> writers_;
  std::size_t players_;
  features::Dataset background_;
  Values of_background_;
  std::vector<Reference> references_;
  /// What is added to every row's values: the base, and what the rest of the background changes.
  Values offsets_;
};

}  // namespace hfhr::questions
