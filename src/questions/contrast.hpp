#pragma once

// The change in the expected outcome when one column goes from one value to another.

#include "questions/answers.hpp"
#include "questions/expected.hpp"

namespace hfhr::questions {

struct Contrast {
  /// Among the encoding's.
  std::size_t column;
  features::Setting from;
  features::Setting to;
};

/// Some rows, sorted into parts.
struct Subgroups {
  /// All rows in one.
  explicit Subgroups(std::size_t rows) : names{"all rows"}, of_row(rows) {}
  /// By the levels of a column, or by its quarters if it has many numbers or dates. `encoder` is
  /// null if the model does not read it.
  Subgroups(const table::ColumnView& cells, const features::ColumnEncoder* encoder,
            const table::RowList& rows);

  std::vector<std::string> names;
  std::vector<std::size_t> of_row;
};

/// Gives each row's effect in the place of its outcomes.
void for_each_effect(const prediction::Predictor& predictor, const features::Dataset& rows,
                     const Contrast& contrast, support::ThreadPool& pool, const ExpectedSink& sink);

/// For each way to part the rows, the average effects by [subgroup][told class].
std::vector<std::vector<Summary>> average_effects(const prediction::Predictor& predictor,
                                                  const features::Dataset& rows,
                                                  const Contrast& contrast,
                                                  const std::vector<Subgroups>& ways,
                                                  support::ThreadPool& pool);

}  // namespace hfhr::questions
