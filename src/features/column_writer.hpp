#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "features/encoding.hpp"

namespace hfhr::features {

/// The inputs of one row; see models::Rows.
struct RowInputs {
  float* x;
  std::uint32_t* levels;
};

/// Writes one column's features into rows. It refers to the encoding.
class ColumnWriter {
 public:
  /// One for each of the encoding's columns.
  static std::vector<ColumnWriter> for_columns(const Encoding& encoding);

  void write_value(double value, RowInputs row) const;
  /// A slot is a level, or past them the pool of rare ones.
  void write_slot(std::size_t slot, RowInputs row) const;
  /// Of a column with an indicator for that.
  void write_missing(RowInputs row) const;
  void write_average(RowInputs row) const;
  /// What an unknown cell could have been: the training cells' quantile at `level`. A new label is
  /// like any one level, however common.
  void write_possible(const UnknownCell& cell, double level, RowInputs row) const;
  /// Takes the column's features from another row.
  void copy(models::InputSpan from, RowInputs row) const;

 private:
  ColumnWriter(const ColumnEncoding& how, std::size_t place, std::size_t first_level);

  /// Returns the column's numbers.
  float* clear(RowInputs row) const;
  double share_of(std::size_t slot) const;

  const ColumnEncoding* how_;
  std::size_t width_;
  /// Among the row's numbers, or among its look-ups.
  std::size_t place_;
  std::size_t first_level_;
  /// See `compress`.
  double reach_ = 0;
  /// The share of the training cells up to each slot.
  std::vector<double> cumulative_;
};

}  // namespace hfhr::features
