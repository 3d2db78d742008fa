#include "features/problem.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

#include "features/readings.hpp"
#include "features/weights.hpp"
#include "support/text.hpp"
#include "support/wording.hpp"
#include "table/cells.hpp"
#include "table/labels.hpp"
#include "table/limits.hpp"
#include "table/values.hpp"
#include "table/words.hpp"

namespace hfhr::features {
namespace {

using namespace table;

/// Whole numbers are taken for classes up to the first count, and are in doubt up to the second.
constexpr std::size_t kFewValues = 10;
constexpr std::size_t kDoubtfulValues = 30;

std::optional<Task> parse_task(const std::string& task) {
  if (task == "classification") return Task::kClassification;
  if (task == "regression") return Task::kRegression;
  if (task == "auto") return std::nullopt;
  throw input_error("`--task` {} is not one of auto, classification and regression.{}", quote(task),
                    support::did_you_mean(task, {"auto", "classification", "regression"}));
}

void assign_roles(const Table& table, const ColumnRoles& given, Problem& problem) {
  if (given.target.empty()) throw input_error("name the column to predict with `--target`.");
  problem.target_column = table.find_column(given.target, "`--target`");
  problem.roles.assign(table.names().size(), Role::kFeature);
  for (const std::size_t column : table.find_columns(given.categorical, "`--categorical`")) {
    problem.roles[column] = Role::kCategorical;
  }
  for (const std::size_t column : table.find_columns(given.drop, "`--drop`")) {
    problem.roles[column] = Role::kDropped;
  }
  if (!given.group.empty())
    problem.roles[table.find_column(given.group, "`--group`")] = Role::kGroup;
  if (!given.weights.empty()) {
    Role& role = problem.roles[table.find_column(given.weights, "`--weights`")];
    if (role != Role::kGroup) role = Role::kWeights;
  }
  for (const std::size_t column : table.find_columns(given.numeric, "`--numeric`")) {
    if (problem.roles[column] != Role::kCategorical) continue;
    throw input_error("{} is in both `--numeric` and `--categorical`. Take it out of one.",
                      quote(table.names()[column]));
  }
  const Role clash = problem.roles[problem.target_column];
  if (clash != Role::kFeature && clash != Role::kCategorical) {
    throw input_error("the target {} is also in {}. Take it out of that option.",
                      quote(table.names()[problem.target_column]),
                      clash == Role::kGroup     ? "`--group`"
                      : clash == Role::kWeights ? "`--weights`"
                                                : "`--drop`");
  }
}

/// How many distinct whole numbers the cells hold; 0 if they are many, or not all whole.
std::size_t count_whole_values(const std::vector<Cell>& cells) {
  std::set<double> values;
  for (const Cell cell : cells) {
    if (!cell.is_number()) continue;
    values.insert(cell.value());
    if (cell.value() != std::floor(cell.value()) || values.size() > kDoubtfulValues) return 0;
  }
  return values.size();
}

void read_classes(const Table& table, Problem& problem) {
  const std::string name = quote(table.names()[problem.target_column]);
  Labels labels = collect_labels(table, problem.target_column, problem.rows);
  const std::size_t count = labels.names.size();
  if (count == 1) {
    throw input_error(
        "the target {} in {} has only one class, {}. Add rows of another class, or check "
        "`--target`.",
        name, quote_path(table.source()), quote(labels.names[0]));
  }
  if (count > kMaxClasses || (count > kDoubtfulValues && 2 * count > problem.rows.size())) {
    throw input_error(
        "the target {} has {} different values in {} rows, such as {}: too many for classes (the "
        "limit is {}, with two rows each on average). Check `--target` and `--task`.",
        name, count, problem.rows.size(), quote(labels.names[0]), kMaxClasses);
  }
  problem.targets.assign(labels.codes.begin(), labels.codes.end());
  problem.notices.push_back(
      {"reading", kInfo,
       say("The task is to classify {} as one of {}.", name, quote_list(labels.names))});
  if (!labels.respelled.empty()) {
    problem.notices.push_back({"reading", kInfo,
                               say("Classes that differ only in case were merged into {}.",
                                   quote_list(labels.respelled))});
  }
  std::vector<std::string> rare;
  for (std::size_t i = 0; i < count; ++i) {
    if (labels.counts[i] <= 2) rare.push_back(labels.names[i]);
  }
  if (!rare.empty()) {
    problem.notices.push_back(
        {"reading", kInfo,
         say("There are only one or two rows of class {}, too few to learn or score well.",
             quote_list(rare))});
  }
  problem.classes = std::move(labels.names);
}

void read_values(const Table& table, Problem& problem) {
  const std::string name = quote(table.names()[problem.target_column]);
  problem.targets.reserve(problem.rows.size());
  for (const std::size_t row : problem.rows) {
    problem.targets.push_back(number_at(table, row, problem.target_column));
  }
  const auto [least, most] = std::ranges::minmax(problem.targets);
  if (least == most) {
    throw input_error(
        "the target {} in {} is constant at {}, so there is nothing to learn. Check `--target`.",
        name, quote_path(table.source()), least);
  }
  problem.notices.push_back({"reading", kInfo, say("The task is regression of {}.", name)});
}

void keep_rows_with_target(const Table& table, bool numeric, Problem& problem) {
  const std::size_t column = problem.target_column;
  const std::vector<Cell>& cells = table.column(column).cells;
  std::size_t first_left_out = table.rows();
  std::erase_if(problem.rows, [&](std::size_t row) {
    if (cells[row].is_number()) return false;
    const bool absent = numeric ? !cells[row].is_word() : label_of(table, row, column).empty();
    if (absent) first_left_out = std::min(first_left_out, row);
    return absent;
  });
  if (problem.rows.size() < kMinRows) {
    throw input_error(
        "{} has {} with a value for {}, too few to train on. Give at least {}, or check "
        "`--target`.",
        quote_path(table.source()), count_of(problem.rows.size(), "row"),
        quote(table.names()[column]), kMinRows);
  }
  if (first_left_out < table.rows()) {
    problem.notices.push_back(
        {"reading", kInfo,
         say("Left out {} with no target, the first on {}.",
             count_of(table.rows() - problem.rows.size(), "row"), table.place(first_left_out))});
  }
}

void read_groups(const Table& table, std::size_t column, Problem& problem) {
  Labels labels = collect_labels(table, column, problem.rows);
  std::size_t groups = labels.names.size();
  for (std::size_t& code : labels.codes) {
    if (code == kNoLabel) code = groups++;
  }
  problem.groups = std::move(labels.codes);
  problem.notices.push_back(
      {"reading", kInfo,
       say("Rows are split by {}, in {}{}.", quote(table.names()[column]),
           count_of(groups, "group"),
           groups > labels.names.size() ? "; a row without one stands alone" : "")});
}

}  // namespace

Problem define_problem(Table& table, const ColumnRoles& roles) {
  std::optional<Task> task = parse_task(roles.task);
  Problem problem;
  assign_roles(table, roles, problem);
  const std::size_t target = problem.target_column;
  if (problem.roles[target] == Role::kCategorical) {
    if (task == Task::kRegression) {
      throw input_error(
          "the target is in `--categorical`, but `--task` is regression. Give only one.");
    }
    task = Task::kClassification;
  }
  problem.readings.resize(problem.roles.size());
  problem.missing_marks = roles.missing;
  const std::size_t blanked = apply_given_reading(table, roles.missing, roles.date_order);
  if (!roles.missing.empty())
    problem.notices.push_back(
        {"reading", kInfo, say("`--missing` matches {}.", count_of(blanked, "cell"))});
  if (roles.rules.reads_exports) read_columns(table, roles, problem);
  problem.roles[target] = Role::kTarget;
  if (problem.readings[target].is_duration) task = Task::kRegression;

  problem.rows.resize(table.rows());
  std::iota(problem.rows.begin(), problem.rows.end(), 0);
  const bool numeric =
      task ? task == Task::kRegression
           : detect_kind(table, target, problem.rows, ", or give `--task classification`") ==
                 ColumnKind::kNumber;
  keep_rows_with_target(table, numeric, problem);
  if (!roles.weights.empty())
    apply_weights(table, table.find_column(roles.weights, "`--weights`"), problem);

  const std::size_t whole = numeric && !task ? count_whole_values(table.column(target).cells) : 0;
  const bool codes =
      whole > 0 && (whole <= 2 || (whole <= kFewValues && 2 * whole <= problem.rows.size()));
  problem.task = numeric && !codes ? Task::kRegression : Task::kClassification;
  if (problem.task == Task::kRegression) {
    read_values(table, problem);
  } else {
    read_classes(table, problem);
  }
  if (whole > 0) {
    problem.notices.push_back({"reading", kInfo,
                               say("The target has {} different whole numbers, so {} was assumed; "
                                   "`--task` {} changes that.",
                                   whole, codes ? "classification" : "regression",
                                   codes ? "regression" : "classification")});
  }
  if (!roles.group.empty())
    read_groups(table, table.find_column(roles.group, "`--group`"), problem);
  return problem;
}

}  // namespace hfhr::features
