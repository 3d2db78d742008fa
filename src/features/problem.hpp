#pragma once

#include <cstddef>
#include <string>
#include <vector>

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
};

enum class Role { kFeature, kCategorical, kDropped, kGroup, kTarget };

/// What is to be learned from a table.
struct Problem {
  Task task = Task::kRegression;
  std::vector<std::string> classes;  ///< sorted: by value if all are numbers
  std::vector<std::size_t> rows;     ///< the table's rows that have a target, ascending
  std::vector<double> targets;       ///< for each of `rows`: the value, or the class's index
  std::vector<std::size_t> groups;   ///< for each of `rows`; empty if there are none
  std::vector<std::string> notices;
  std::size_t target_column = 0;
  std::vector<Role> roles;  ///< for each of the table's columns
};

Problem define_problem(const table::Table& table, const ColumnRoles& roles);

}  // namespace hfhr::features
