#pragma once

// What a model has learned of each column.

#include <cstddef>
#include <string>
#include <vector>

#include "prediction/model.hpp"
#include "support/thread_pool.hpp"

namespace hfhr::diagnostics {

/// How many columns and classes get a chart of their effect.
inline constexpr std::size_t kEffectColumns = 6;
inline constexpr std::size_t kEffectClasses = 5;

struct Importance {
  /// Among the encoding's columns.
  std::size_t index = 0;
  std::string column;
  /// What shuffling the column adds to the NLL, in nats a row.
  double loss = 0;
  double error = 0;
};

/// The mean prediction over some rows when one of their columns is set to a value, with the range
/// that holds 90% of the draws.
struct EffectPoint {
  /// As it would stand in the table.
  std::string text;
  /// A number, or a date in years; NaN for a category.
  double position = NAN;
  double mean = 0;
  double low = 0;
  double high = 0;
};

struct Effect {
  std::string column;
  /// The class whose probability this is; empty for a regression.
  std::string label;
  std::vector<EffectPoint> points;
};

/// What taking a word out of the rows that have it does to their predictions.
struct WordEffect {
  std::string column;
  std::string word;
  std::size_t rows = 0;
  /// The class whose probability it raises most; empty for a regression.
  std::string label;
  /// What the word adds to the mean, or to that probability.
  double effect = 0;
};

/// The fit along the one or two columns that matter, if no more do, with the training rows.
struct FittedCurves {
  /// One for each of a few values of the second column, which their labels name.
  std::vector<Effect> curves;
  /// For each row: where it lies along the first column, its target, and its nearest curve.
  struct Row {
    double position;
    double observed;
    std::size_t curve;
  };
  std::vector<Row> rows;
};

struct Explanation {
  /// Largest first.
  std::vector<Importance> importances;
  /// Of the leading columns.
  std::vector<Effect> effects;
  bool is_of_held_out_rows = false;
  /// Of the variation that the other columns leave; NaN without groups.
  double share_between_groups = NAN;
  /// Those that matter most.
  std::vector<WordEffect> words;
  FittedCurves fit;
  /// Of the treatment: on all training rows, with no column, and then by the leading columns. Their
  /// labels name the change.
  std::vector<Effect> of_treatment;
};

/// It looks at the held-out rows, or at the training rows if those are too few. `levels` are the
/// mean prediction of all training rows, or their mean probability of each class.
Explanation explain(const prediction::Model& model, const table::Table& table,
                    const features::Dataset& train, const features::Dataset& test,
                    const std::vector<double>& levels, support::ThreadPool& pool);

}  // namespace hfhr::diagnostics
