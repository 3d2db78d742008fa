#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "models/rows.hpp"
#include "models/target_shape.hpp"
#include "support/notice.hpp"

namespace hfhr::features {

/// A cell whose like training never saw: a new category, or a blank in a column that had none.
/// Prediction tries what it could have been.
struct UnknownCell {
  /// Among the data set's rows, and among the encoding's columns.
  std::size_t row = 0;
  std::size_t column = 0;
  bool is_new_label = false;
  /// Cells with one seed stand for the same unknown value.
  std::uint64_t seed = 0;
  /// The cell's value, if it has one and only its neighbours are known.
  double near = NAN;
};

/// Some rows of a table, encoded.
struct Dataset : models::Rows {
  std::vector<double> observed;      ///< in the target's own units, or the class's index, or NaN
  std::vector<std::size_t> rows;     ///< where each row stands in its table, from 0
  std::vector<UnknownCell> unknown;  ///< by row
  bool has_target = false;           ///< whether the table has the target column
  /// What decides the noise of each row's simulated outcomes; if it is empty, the row's place does.
  std::vector<std::uint64_t> noise_keys;
  Notes notices;
  /// For each row, or empty if the response has none.
  std::vector<models::Censoring> censoring;
  std::vector<double> exposures;
  /// The rows of groups that training never saw. Those without a label each stand alone.
  std::vector<UnknownCell> new_groups;

  models::Censoring censoring_of(std::size_t row) const {
    return censoring.empty() ? models::Censoring::kNone : censoring[row];
  }
  /// A copy in which each new group is an unknown cell.
  Dataset with_groups_apart() const;

  std::span<const UnknownCell> unknown_in(std::size_t row) const;

  std::vector<double> row_weights() const;

  /// At most `most` rows, from all over.
  Dataset some(std::size_t most) const;
  /// The rows at these positions.
  Dataset at(const std::vector<std::size_t>& positions) const;
};

}  // namespace hfhr::features
