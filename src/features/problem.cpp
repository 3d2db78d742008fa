#include "features/problem.hpp"

#include "features/read_target.hpp"
#include "table/labels.hpp"
#include "table/limits.hpp"

#include <utility>

namespace hfhr::features {
namespace {

using namespace table;

// What the user said of one column.
struct Said {
  Declared declared = Declared::kNothing;
  /// The option that takes it out of the inputs, if one does.
  Message taken_by;
};

std::vector<Said> what_was_said(const Table& table, const ColumnRoles& given, Tally& tally) {
  std::vector<Said> said(table.names().size());
  for (const std::size_t column : table.find_columns(given.categorical, "`--categorical`"))
    said[column].declared = Declared::kLabels;
  for (const std::size_t column : table.find_columns(given.drop, "`--drop`")) {
    said[column] = {.taken_by = "`--drop`"};
    tally.column("dropped-as-asked", kInfo, table.names()[column], "Dropped", ", as asked");
  }
  for (const auto& [name, option] :
       {std::pair{given.weights, "`--weights`"}, {given.group, "`--group`"}}) {
    if (!name.empty()) said[table.find_column(name, option)] = {.taken_by = option};
  }
  for (const std::size_t column : table.find_columns(given.numeric, "`--numeric`")) {
    if (std::exchange(said[column].declared, Declared::kNumbers) != Declared::kLabels) continue;
    throw input_error("{} is in both `--numeric` and `--categorical`. Take it out of one.",
                      quote(table.names()[column]));
  }
  return said;
}

// Checks the weights, and leaves out the rows whose weight is 0.
void apply_weights(const ColumnView& cells, Problem& problem, Tally& tally) {
  const std::string& name = problem.response.weights_name = cells.name();
  double total = 0;
  const std::size_t dropped = std::erase_if(problem.rows, [&](std::size_t row) {
    total += row_weight_at(cells, row);
    return cells[row].value() == 0;
  });
  const std::size_t rows = problem.rows.size();
  if (rows < kMinRows)
    throw input_error("{} weights in {} are zero. Give at least {} rows a weight above zero.",
                      rows == 0 ? "all" : "nearly all", quote(name), kMinRows);
  if (dropped > 0)
    tally.note({"zero-weights",
                kInfo,
                say("Left out {} of weight 0.", count_of(dropped, "row")),
                {},
                name});

  const double mean = total / static_cast<double>(rows);
  // So few rows would be refused, so these must be shares and not counts.
  if (total < kMinRows && mean < 0.5 && problem.rules.tests_guesses) {
    problem.response.weight_factor = 1 / mean;
    return tally.note({"weights-rescaled",
                       kInfo,
                       say("The weights in {} sum to {:.6g}, so they are taken for shares and "
                           "divided by their mean.",
                           quote(name), total),
                       {},
                       name});
  }
  Note note{"weights",
            mean < 0.2       ? kCaution
            : mean < 1 / 1.5 ? kWarning
                             : kInfo,
            say("By the weights in {}, the {} rows count as {:.6g}.", quote(name), rows, total),
            {},
            name};
  if (mean > 1.5 || mean < 1 / 1.5) {
    note.what.add(
        say("The model will be as {} as that many would make it.", mean > 1 ? "sure" : "unsure"));
    note.remedy = "If the weights are not counts, divide them by their mean.";
  }
  tally.note(note);
}

void read_groups(const ColumnView& cells, Problem& problem, Tally& tally) {
  Labels labels = collect_labels(cells, problem.rows);
  std::size_t groups = labels.names.size();
  for (std::size_t& code : labels.codes) {
    if (code == kNoLabel) code = groups++;
  }
  problem.groups = std::move(labels.codes);
  tally.note({"groups",
              kInfo,
              say("Rows are split by {}, in {}{}.", cells.quoted_name(), count_of(groups, "group"),
                  groups > labels.names.size() ? "; a row without one stands alone" : ""),
              {},
              cells.name()});
}

}  // namespace

Problem define_problem(Table& table, const ColumnRoles& roles) {
  Problem problem{.target_column = table.find_column(roles.target, "`--target`"),
                  .missing_marks = roles.missing,
                  .rules = roles.rules};
  Tally tally;
  const std::vector<Said> said = what_was_said(table, roles, tally);
  if (const Message& option = said[problem.target_column].taken_by; !option.empty()) {
    throw input_error("the target {} is also in {}. Take it out of that option.",
                      quote(table.names()[problem.target_column]), option);
  }
  const std::size_t blanked = apply_given_reading(table, roles.missing, roles.date_order);
  if (!roles.missing.empty())
    tally.note({"missing-given", kInfo, say("`--missing` matches {}.", count_of(blanked, "cell"))});
  const auto candidate = [&](std::size_t column, const RowList& rows) {
    return Candidate{{table, column},           rows,        said[column].declared,
                     !roles.date_order.empty(), roles.rules, tally};
  };

  const RowList every_row = all_rows(table);
  const Candidate target = candidate(problem.target_column, every_row);
  const bool holds_numbers = find_rows_with_target(target, roles.task, problem);
  if (!roles.weights.empty())
    apply_weights({table, table.find_column(roles.weights, "")}, problem, tally);
  for (std::size_t column = 0; column < said.size(); ++column) {
    const bool is_input = column != problem.target_column && said[column].taken_by.empty();
    problem.columns.push_back(is_input ? claim_column(candidate(column, problem.rows)) : nullptr);
  }
  read_target(target, roles.task, holds_numbers, problem);
  if (!roles.group.empty())
    read_groups({table, table.find_column(roles.group, "")}, problem, tally);
  problem.notices = tally.notes();
  return problem;
}

}  // namespace hfhr::features
