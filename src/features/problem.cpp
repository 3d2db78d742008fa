#include "features/problem.hpp"

#include "features/read_target.hpp"
#include "support/text.hpp"
#include "table/labels.hpp"
#include "table/limits.hpp"

#include <utility>

namespace hfhr::features {
namespace {

using namespace table;

// What the user said of one column.
struct Declaration {
  Declared declared = Declared::kNothing;
  /// The option that takes it out of the inputs, if one does.
  Message taken_by;
  bool is_dropped = false;
};

std::vector<Declaration> declarations_of(const Table& table, const ColumnRoles& given,
                                         Tally& tally) {
  std::vector<Declaration> declared(table.names().size());
  for (const std::size_t column : table.find_columns(given.categorical, "`--categorical`"))
    declared[column].declared = Declared::kLabels;
  for (const std::size_t column : table.find_columns(given.drop, "`--drop`")) {
    declared[column] = {.taken_by = "`--drop`", .is_dropped = true};
    tally.column("dropped-as-asked", kInfo, table.names()[column], "Dropped", ", as asked");
  }
  for (const auto& [name, option] :
       {std::pair<std::string, Message>{given.weights, "`--weights`"},
        {given.event, "`--event`"},
        {given.exposure.name, given.exposure ? given.exposure.option() : Message()},
        {given.group, "`--group`"}}) {
    if (name.empty()) continue;
    Declaration& of_column = declared[table.find_column(name, option)];
    of_column = {.taken_by = option, .is_dropped = of_column.is_dropped};
  }
  for (const std::size_t column : table.find_columns(given.numeric, "`--numeric`")) {
    if (std::exchange(declared[column].declared, Declared::kNumbers) != Declared::kLabels) continue;
    throw input_error("{} is in both `--numeric` and `--categorical`. Take it out of one.",
                      quote(table.names()[column]));
  }
  for (const std::size_t column : table.find_columns(given.text, "`--text`")) {
    if (const Declared before = std::exchange(declared[column].declared, Declared::kText);
        before == Declared::kNumbers || before == Declared::kLabels) {
      throw input_error(
          "{} is in `--text`, and in `--numeric` or `--categorical` too. Take it out of one.",
          quote(table.names()[column]));
    }
  }
  return declared;
}

// Checks the weights, and leaves out the rows whose weight is 0.
void apply_weights(const ColumnView& cells, Problem& problem, Tally& tally) {
  const std::string& name = problem.response.weights_name = cells.name();
  double total = 0;
  bool are_whole = true;
  const std::size_t dropped = std::erase_if(problem.rows, [&](std::size_t row) {
    const double weight = row_weight_at(cells, row);
    total += weight;
    are_whole &= weight == std::round(weight);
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
  if (total < kMinRows && mean < 0.5) {
    problem.response.weight_factor = 1 / mean;
    return tally.note({"weights-rescaled",
                       kInfo,
                       say("The weights in {} sum to {:.6g}, so they are taken for shares and "
                           "divided by their mean.",
                           quote(name), total),
                       {},
                       name});
  }
  // Weights with fractions are no counts, and heavy ones let a network learn its rows by heart.
  Note note{"weights",
            mean < 0.2 || (mean > 3 && !are_whole) ? kCaution
            : mean < 1 / 1.5                       ? kWarning
                                                   : kInfo,
            say("By the weights in {}, the {} rows count as {}.", quote(name), rows,
                support::readable(total, 6)),
            {},
            name};
  if (mean > 1.5 || mean < 1 / 1.5) {
    note.what.add(
        say("The model will be as {} as that many would make it.", mean > 1 ? "sure" : "unsure"));
    note.remedy = "If the weights are not counts, divide them by their mean.";
  }
  tally.note(note);
}

void read_censoring(const Table& table, const ColumnRoles& roles, Problem& problem, Tally& tally) {
  Response& response = problem.response;
  Response::Columns columns{problem.target_column};
  if (!roles.event.empty()) {
    columns.event = table.find_column(roles.event, "");
    response.event_name = table.names()[*columns.event];
  }
  std::size_t censored = 0;
  for (const std::size_t row : problem.rows) {
    const float side = side_of(response.censoring_at(table, columns, row));
    response.is_censored_below |= side < 0;
    response.is_censored_above |= side > 0;
    censored += side != 0 ? 1 : 0;
  }
  if (censored == 0) {
    response.numbers.keeps_limits = false;
    return response.event_name.clear();
  }
  if (censored == problem.rows.size()) {
    throw input_error(
        "the target is censored in every row of {}, from {} on, so nothing shows where its values "
        "lie. Add rows in which it was observed{}.",
        quote_path(table.source()), table.place(problem.rows[0]),
        columns.event ? say(", or check that {} in {} means observed",
                            response.event_label.empty() ? "1" : quote(response.event_label),
                            quote(response.event_name))
                      : "");
  }
  tally.note(
      {"censored",
       kInfo,
       say("In {} of the {} rows the target is censored: its true value lies {} what is written.",
           censored, problem.rows.size(),
           !response.is_censored_below  ? "above"
           : response.is_censored_above ? "above or below"
                                        : "below"),
       {},
       response.name});
}

std::vector<double> read_times(const Candidate& candidate, const Encoder& input) {
  const Encoder column = input ? input : claim_column(candidate);
  if (!column->is_ordered()) {
    throw input_error(
        "`--time` needs dates or numbers, and {} holds cells such as {}. Write them as dates, or "
        "name another column.",
        candidate.cells.quoted_name(), candidate.cells.shown(candidate.rows[0]));
  }
  std::vector<double> times = column->values_in(candidate.cells, candidate.rows);
  for (std::size_t i = 0; i < times.size(); ++i) {
    if (std::isnan(times[i]))
      throw input_error("{}: the time is missing. Fill it in, or leave the row out.",
                        candidate.cells.locate(candidate.rows[i]));
  }
  return times;
}

void read_groups(const ColumnView& cells, Problem& problem, Tally& tally) {
  // Spellings that may be one group stay on one side, even where each gets an effect of its own.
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

const ColumnEncoder& input_for(const Message& option, std::size_t column, const Table& table,
                               const Problem& problem) {
  if (problem.columns[column] && !problem.columns[column]->is_group)
    return *problem.columns[column];
  throw input_error(
      "{} is in {}, but is no input. Take it out of this option, or of the other that names it.",
      quote(table.names()[column]), option);
}

void read_constraints(const Table& table, const ColumnRoles& roles, Problem& problem) {
  for (const int direction : {1, -1}) {
    const Message option = direction > 0 ? "`--increasing`" : "`--decreasing`";
    for (const std::size_t at :
         table.find_columns(direction > 0 ? roles.increasing : roles.decreasing, option)) {
      const ColumnEncoder& column = input_for(option, at, table, problem);
      if (column.kind() != kNumberKind.name)
        throw input_error(
            "{} needs numbers, and {} is a column of the kind '{}'. Write it as numbers in the "
            "order that you mean, or take it out of the option.",
            option, quote(column.name), column.kind());
      if (problem.response.classes.size() > 2)
        throw input_error(
            "{} needs a target with an order, and {} has {} classes. Write them as numbers, and "
            "train a regression.",
            option, quote(problem.response.name), problem.response.classes.size());
      if (problem.directions.try_emplace(column.name, direction).first->second != direction)
        throw input_error("{} is in both `--increasing` and `--decreasing`. Take it out of one.",
                          quote(column.name));
    }
  }
}

}  // namespace

Problem define_problem(Table& table, ColumnRoles roles) {
  Problem problem{.target_column = table.find_column(roles.target, "`--target`"),
                  .missing_marks = roles.missing};
  Tally tally;
  if (const std::size_t at = roles.event.rfind('=');
      at != std::string::npos && std::ranges::count(table.names(), fold(roles.event), fold) == 0) {
    problem.response.event_label = tidy(trim(roles.event.substr(at + 1)));
    roles.event.resize(at);
  }
  const std::vector<Declaration> declared = declarations_of(table, roles, tally);
  if (const Message& option = declared[problem.target_column].taken_by; !option.empty()) {
    throw input_error("the target {} is also in {}. Take it out of that option.",
                      quote(table.names()[problem.target_column]), option);
  }
  const std::size_t blanked = apply_given_reading(table, roles.missing, roles.date_order);
  if (!roles.missing.empty())
    tally.note({"missing-given", kInfo, say("`--missing` matches {}.", count_of(blanked, "cell"))});
  const auto candidate = [&](std::size_t column, const RowList& rows) {
    return Candidate{{table, column},
                     rows,
                     declared[column].declared,
                     !roles.date_order.empty(),
                     tally,
                     roles.finds_structure,
                     false,
                     roles.reads_in_context,
                     column != problem.target_column};
  };

  const RowList every_row = all_rows(table);
  Candidate target = candidate(problem.target_column, every_row);
  target.keeps_limits = roles.keeps_limits;
  const std::string task = roles.event.empty() && !roles.exposure ? roles.task : "regression";
  const bool holds_numbers = find_rows_with_target(target, task, problem);
  if (!roles.weights.empty())
    apply_weights({table, table.find_column(roles.weights, "")}, problem, tally);
  for (std::size_t column = 0; column < declared.size(); ++column) {
    const bool is_input = column != problem.target_column && declared[column].taken_by.empty();
    problem.columns.push_back(is_input ? claim_column(candidate(column, problem.rows)) : nullptr);
  }
  read_target(target, task, holds_numbers, problem);
  read_censoring(table, roles, problem, tally);
  if (roles.exposure)
    problem.response.exposure = {roles.exposure.kind,
                                 table.names()[table.find_column(roles.exposure.name, "")]};
  if (!roles.time.empty()) {
    const std::size_t column = table.find_column(roles.time, "`--time`");
    if (column == problem.target_column)
      throw input_error("the target {} is also in `--time`. Take it out of that option.",
                        quote(table.names()[column]));
    problem.time_name = table.names()[column];
    problem.times = read_times(candidate(column, problem.rows), problem.columns[column]);
  }
  if (!roles.group.empty()) {
    const std::size_t column = table.find_column(roles.group, "");
    if (roles.time.empty()) read_groups({table, column}, problem, tally);
    if (!declared[column].is_dropped && roles.finds_structure)
      problem.columns[column] = group_column(candidate(column, problem.rows), false);
  }
  read_constraints(table, roles, problem);
  if (!roles.treatment.empty())
    problem.treatment =
        input_for("`--treatment`", table.find_column(roles.treatment, "`--treatment`"), table,
                  problem)
            .name;
  problem.notices = tally.notes();
  return problem;
}

}  // namespace hfhr::features
