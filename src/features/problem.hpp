#pragma once

#include <string>
#include <vector>

#include "features/response.hpp"

namespace hfhr::features {

/// What the user said about the columns.
struct ColumnRoles {
  std::string target;
  std::vector<std::string> drop;
  std::vector<std::string> categorical;
  std::string group;          ///< never a feature
  std::string task = "auto";  ///< auto, classification or regression
  /// Columns that hold plain numbers, whatever they look like.
  std::vector<std::string> numeric;
  std::string weights;  ///< never a feature
  /// Cells that stand for a missing one, in any column.
  std::vector<std::string> missing;
  std::string date_order;  ///< day-first or month-first, if it is not to be detected
  Rules rules;
};

/// What is to be learned from a table.
struct Problem {
  Response response;
  RowList rows;                 ///< the table's rows that have a target, ascending
  std::vector<double> targets;  ///< for each of `rows`: the value, or the class's index
  /// For each of `rows`, or empty: what a split keeps together.
  std::vector<std::size_t> groups;
  /// Whether those are only the copies of a row, and each is the position of the first.
  bool groups_are_copies = false;

  std::size_t target_column = 0;
  /// For each of the table's columns: how it is read, or null if it is no input.
  std::vector<Encoder> columns;
  std::vector<std::string> missing_marks;
  Rules rules;
  Notes notices;
};

/// It also blanks the table's cells that the user called missing.
Problem define_problem(table::Table& table, const ColumnRoles& roles);

}  // namespace hfhr::features
