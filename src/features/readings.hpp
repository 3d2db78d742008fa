#pragma once

// Decides what each column's cells stand for, before any of them becomes a feature.

#include <string>
#include <vector>

#include "features/encoding.hpp"
#include "support/notice.hpp"
#include "table/marks.hpp"

namespace hfhr::features {

/// Rereads the columns of a training table that are not dropped, and notes how in `problem`, whose
/// roles are set. A column of codes becomes categorical.
void read_columns(table::Table& table, const ColumnRoles& given, Problem& problem);

/// Rereads one column of new rows, as training read the column that is of this kind. `least` and
/// `most` are the range of the training values, if that is known.
struct KnownColumn {
  table::ColumnKind kind;
  const Reading& reading;
  const std::vector<std::string>& labels;
  double least = -HUGE_VAL;
  double most = HUGE_VAL;
};
void read_as_in_training(table::Table& table, std::size_t column, const KnownColumn& known,
                         const table::MissingMarks& missing, Notes& notices);

/// Applies --missing and --date-order to every column of a table. Returns how many cells it
/// blanked.
std::size_t apply_given_reading(table::Table& table, const std::vector<std::string>& missing,
                                const std::string& date_order);

}  // namespace hfhr::features
