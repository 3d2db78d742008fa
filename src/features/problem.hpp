#pragma once

#include <map>
#include <string>
#include <vector>

#include "features/response.hpp"

namespace hfhr::features {

/// What the user said about the columns.
struct ColumnRoles {
  std::string target;
  std::vector<std::string> drop;
  std::vector<std::string> categorical;
  std::string group;
  std::string task = "auto";  ///< auto, classification or regression
  /// Columns that hold plain numbers, whatever they look like.
  std::vector<std::string> numeric;
  std::string weights;  ///< never a feature
  /// Cells that stand for a missing one, in any column.
  std::vector<std::string> missing;
  std::string date_order;  ///< day-first or month-first, if it is not to be detected
  std::string event;       ///< never a feature
  Exposure exposure;       ///< never a feature
  std::string time;
  std::vector<std::string> text;
  /// Whether sentences are read as words, and groups get effects.
  bool finds_structure = true;
  /// Whether a target such as <0.5 is taken for what it says.
  bool keeps_limits = false;
  /// See group_replicates.
  bool finds_replicates = false;
  /// See Candidate.
  bool reads_in_context = true;
  std::string treatment;
  std::vector<std::string> increasing;
  std::vector<std::string> decreasing;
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
  Notes notices;
  /// Whether the groups are sets of rows with the same inputs.
  bool groups_are_replicates = false;
  /// For each of `rows`, or empty: a split holds out the latest.
  std::vector<double> times;
  std::string time_name;
  /// See Encoding.
  std::string treatment;
  std::map<std::string, int> directions;
};

/// It also blanks the table's cells that the user called missing.
Problem define_problem(table::Table& table, ColumnRoles roles);

}  // namespace hfhr::features
