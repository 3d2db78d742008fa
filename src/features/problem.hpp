#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "support/notice.hpp"
#include "table/date.hpp"
#include "table/table.hpp"

namespace hfhr::features {

enum class Task { kClassification, kRegression };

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

enum class Role { kFeature, kCategorical, kDropped, kGroup, kTarget, kWeights };

/// How the cells of a column of numbers are read.
struct Reading {
  bool is_duration = false;
  /// Whether a number such as −9999, far from all others, is taken for a missing one.
  bool guesses_codes = false;
  /// Those that were found so in training.
  std::vector<double> codes;
  /// How the durations were written in training.
  table::ClockForm clock = table::ClockForm::kBoth;
};

/// What is to be learned from a table.
struct Problem {
  Task task = Task::kRegression;
  std::vector<std::string> classes;  ///< sorted: by value if all are numbers
  std::vector<std::size_t> rows;     ///< the table's rows that have a target, ascending
  std::vector<double> targets;       ///< for each of `rows`: the value, or the class's index
  std::vector<std::size_t> groups;   ///< for each of `rows`; empty if there are none
  Notes notices;
  std::size_t target_column = 0;
  std::vector<Role> roles;  ///< for each of the table's columns
  std::vector<Reading> readings;
  std::vector<std::string> missing_marks;
  std::string weights_name;  ///< empty if the rows have no weights
};

/// It also rereads the table's columns as what they turn out to hold.
Problem define_problem(table::Table& table, const ColumnRoles& roles);

}  // namespace hfhr::features
