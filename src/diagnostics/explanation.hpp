#pragma once

// What a model has learned of each column.

#include <cstddef>
#include <string>
#include <vector>

#include "prediction/model.hpp"
#include "support/thread_pool.hpp"

namespace hfhr::diagnostics {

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

struct Explanation {
  /// Largest first.
  std::vector<Importance> importances;
  /// Of the leading columns.
  std::vector<Effect> effects;
  bool is_of_held_out_rows = false;
};

/// It looks at the held-out rows, or at the training rows if those are too few.
Explanation explain(const prediction::Model& model, const features::Dataset& train,
                    const features::Dataset& test, support::ThreadPool& pool);

}  // namespace hfhr::diagnostics
