#pragma once

#include "features/encoding.hpp"

namespace hfhr::features {

/// The inputs of one row; see models::Rows.
struct RowInputs {
  float* x;
  std::uint32_t* levels;
  float* amounts;
};

inline RowInputs inputs_of(models::Rows& rows, std::size_t row) {
  return {rows.x.data() + row * rows.numbers, rows.levels.data() + row * rows.lookups,
          rows.amounts.empty() ? nullptr : rows.amounts.data() + row * rows.lookups};
}

/// Writes one column's features into their place in rows. It refers to the encoding.
class ColumnWriter {
 public:
  /// One for each of the encoding's columns.
  static std::vector<ColumnWriter> for_columns(const Encoding& encoding);

  void write(double value, RowInputs row) const { encoder_->write(value, cleared(row)); }
  void write_cell(const Value& value, RowInputs row) const {
    encoder_->write_cell(value, cleared(row));
  }
  /// Of a column with an indicator for that.
  void write_missing(RowInputs row) const;
  void write_average(RowInputs row) const { encoder_->write_average(cleared(row)); }
  void write_possible(const UnknownCell& cell, double level, RowInputs row) const {
    write(std::isnan(cell.near) ? encoder_->possible_value(level, cell.is_new_label)
                                : encoder_->neighbour_of(cell.near, level),
          row);
  }

  /// Takes the column's features from another row.
  void copy(models::InputSpan from, RowInputs row) const;
  bool are_equal(models::InputSpan one, models::InputSpan other) const;

 private:
  Features cleared(RowInputs row) const;

  const ColumnEncoder* encoder_;
  std::size_t width_;
  /// Among the row's numbers, or among its look-ups.
  std::size_t place_;
  std::size_t first_level_;
};

}  // namespace hfhr::features
