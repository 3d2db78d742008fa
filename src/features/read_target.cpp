#include "features/read_target.hpp"

#include "features/associations.hpp"
#include "features/columns/census.hpp"
#include "table/labels.hpp"
#include "table/limits.hpp"
#include "table/marks.hpp"

namespace hfhr::features {
namespace {

using namespace table;

/// Whole numbers are taken for classes up to the first count, and are in doubt up to the second.
constexpr std::size_t kFewValues = 10;
constexpr std::size_t kDoubtfulValues = 30;

void leave_out_rows(const Candidate& target, Problem& problem,
                    const std::function<bool(std::size_t)>& has_none) {
  const auto first = std::ranges::find_if(problem.rows, has_none);
  const std::string place = first == problem.rows.end() ? "" : target.cells.table.place(*first);
  const std::size_t count = std::erase_if(problem.rows, has_none);
  if (problem.rows.size() < kMinRows) {
    throw input_error(
        "{} has {} with a value for {}, too few to train on. Give at least {}, or check "
        "`--target`.",
        quote_path(target.cells.table.source()), count_of(problem.rows.size(), "row"),
        target.cells.quoted_name(), kMinRows);
  }
  if (count > 0)
    target.tally.note(
        {"no-target",
         kWarning,
         say("Left out {} with no target, the first on {}.", count_of(count, "row"), place),
         {},
         target.cells.name()});
}

// 999 may be a true price, and it is likely to be if it fills one level of a column. -999 among
// positive values hardly can be. The rows cannot prove either, so the verdict tells of the rest.
bool stands_for_missing(double code, const Candidate& target, const Problem& problem) {
  const std::string& name = target.cells.name();
  std::vector<bool> is_coded;
  for (const std::size_t row : problem.rows) is_coded.push_back(target.cells[row].value() == code);
  const auto count = static_cast<std::size_t>(std::ranges::count(is_coded, true));
  const std::optional<Gathering> gathering =
      find_gathering(target.cells.table, problem.columns, problem.rows, is_coded);
  const bool is_explained =
      gathering && 10 * gathering->marked >= 9 * gathering->rows && 2 * gathering->marked >= count;
  if (is_explained && code > 0) {
    target.tally.note(
        {"code-kept", kCaution,
         say("In {}, {} looks like a code of a missing value, but is kept since {} tells which "
             "rows have it.",
             quote(name), code, quote(gathering->column)),
         say("If it is a true value, give `--numeric {}`; if not, `--missing {}`.", name, code),
         name});
    return false;
  }
  target.tally.note({"missing-code", is_explained || code > 0 ? kCaution : kWarning,
                     say("In {}, {} is taken for a code of a missing value, in {}.", quote(name),
                         code, count_of(count, "cell")),
                     say("If it is a true value, train with `--numeric {}`; `--missing {}` "
                         "confirms that it is not.",
                         name, code),
                     name});
  return true;
}

bool has_limits(const ColumnView& cells, const Problem& problem) {
  return std::ranges::any_of(problem.rows, [&](std::size_t row) {
    return problem.response.limit_at(cells, row) != models::Censoring::kNone;
  });
}

// Measurements of which many are below a limit. Ordered classes, such as <5, 10 and >20, have few
// numbers, and whole ones.
bool holds_measurements(const Candidate& target) {
  constexpr std::size_t kFewestFractions = 4;
  const ColumnView& cells = target.cells;
  std::set<double> fractions;
  for (const std::size_t row : target.rows) {
    if (cells[row].is_word() &&
        read_marked(cells.text(row), cells.column.decimal).kind != Mark::kLimit)
      return false;
    if (cells[row].is_number() && cells[row].value() != std::floor(cells[row].value()))
      fractions.insert(cells[row].value());
  }
  return fractions.size() >= kFewestFractions;
}

/// How many distinct whole numbers there are; 0 if they are many, or not all whole.
std::size_t count_whole_values(const std::vector<double>& values) {
  std::set<double> distinct;
  for (const double value : values) {
    distinct.insert(value);
    if (value != std::floor(value) || distinct.size() > kDoubtfulValues) return 0;
  }
  return distinct.size();
}

Labels labels_of_classes(const Candidate& target, const Problem& problem) {
  const std::string& name = target.cells.name();
  Labels labels =
      collect_labels(target.cells, problem.rows, [&](const RowList& first, const RowList& second) {
        RowList rows;
        for (const RowList* positions : {&first, &second}) {
          for (const std::size_t i : *positions) rows.push_back(problem.rows[i]);
        }
        std::vector<bool> is_second(first.size());
        is_second.resize(rows.size(), true);
        return target.declared == Declared::kLabels ||
               find_gathering(target.cells.table, problem.columns, rows, is_second).has_value();
      });
  if (!labels.merged.empty())
    target.tally.note(
        {"spellings-merged", kWarning,
         say("Spellings such as {} and {} are taken for one class, since their rows are alike.",
             quote(labels.merged[0]), quote(labels.merged[1])),
         say("`--categorical {}` keeps every spelling apart.", name), name});
  if (!labels.apart.empty())
    target.tally.note({"spellings-apart", target.declared == Declared::kLabels ? kInfo : kCaution,
                       say("Spellings such as {} and {} are classes of their own.",
                           quote(labels.apart[0]), quote(labels.apart[1])),
                       say("If they mean the same, spell them alike; `--categorical {}` confirms "
                           "that they do not.",
                           name),
                       name});
  return labels;
}

void read_classes(const Candidate& target, Problem& problem) {
  const std::string name = target.cells.quoted_name();
  Labels labels = labels_of_classes(target, problem);
  const std::size_t count = labels.names.size();
  if (count == 1) {
    throw input_error(
        "the target {} in {} has only one class, {}. Add rows of another class, or check "
        "`--target`.",
        name, quote_path(target.cells.table.source()), quote(labels.names[0]));
  }
  if (count > kMaxClasses || (count > kDoubtfulValues && 2 * count > problem.rows.size())) {
    throw input_error(
        "the target {} has {} different values in {} rows, such as {}: too many for classes (the "
        "limit is {}, with two rows each on average). <<Check `--target` and `--task`||Check "
        "`--target`, or use the regressor>>.",
        name, count, problem.rows.size(), quote(labels.names[0]), kMaxClasses);
  }
  problem.targets.assign(labels.codes.begin(), labels.codes.end());
  target.tally.note(
      {"task", kInfo,
       say("The task is to classify {} as one of {}.", name, quote_list(labels.names))});
  std::vector<std::string> rare;
  for (std::size_t i = 0; i < count; ++i) {
    if (labels.counts[i] <= 2) rare.push_back(labels.names[i]);
  }
  if (!rare.empty())
    target.tally.note(
        {"rare-classes", kInfo,
         say("There are only one or two rows of class {}, too few to learn or score well.",
             quote_list(rare))});
  problem.response.classes = std::move(labels.names);
}

}  // namespace

bool find_rows_with_target(const Candidate& target, const std::string& task, Problem& problem) {
  const ColumnView& cells = target.cells;
  if (target.declared == Declared::kLabels && task == "regression")
    throw input_error(
        "the target is in `--categorical`, but the task is regression. Give only one.");
  std::optional<NumberReader> numbers;
  const bool is_open =
      task == "auto" && target.declared == Declared::kNothing && !cells.column.holds_days;
  if (task == "regression" ||
      (is_open && target.keeps_limits && cells.has_words() && holds_measurements(target))) {
    numbers = NumberReader::claim({cells, target.rows, Declared::kNumbers, false, target.tally,
                                   false, target.keeps_limits, target.reads_in_context},
                                  true, "");
    if (numbers && target.declared != Declared::kNumbers) numbers->guess_codes(target);
  } else if (task == "auto" && target.declared != Declared::kLabels && !cells.column.holds_days) {
    numbers = NumberReader::claim(target, has_many_durations(target, true),
                                  ", or give `--task classification`");
  }
  problem.response.name = cells.name();
  problem.response.numbers = numbers.value_or(NumberReader());
  problem.response.keeps_far_values = target.declared == Declared::kNumbers;
  problem.rows = target.rows;
  leave_out_rows(target, problem, [&](std::size_t row) {
    if (!numbers) return spelling_of(cells, row).empty();
    return !cells[row].is_number() && (!cells[row].is_word() || is_absence(cells, row));
  });
  return numbers.has_value();
}

void read_target(const Candidate& target, const std::string& task, bool holds_numbers,
                 Problem& problem) {
  if (!holds_numbers) return read_classes(target, problem);
  NumberReader& numbers = problem.response.numbers;
  std::erase_if(numbers.codes,
                [&](double code) { return !stands_for_missing(code, target, problem); });
  Tally discarded;
  if (!numbers.codes.empty())
    leave_out_rows(target, problem, [&](std::size_t row) {
      return std::isnan(numbers.read(target.cells, row, discarded));
    });
  for (const std::size_t row : problem.rows)
    problem.targets.push_back(numbers.read(target.cells, row, discarded));

  const std::size_t whole =
      task == "auto" && !numbers.is_duration && !has_limits(target.cells, problem)
          ? count_whole_values(problem.targets)
          : 0;
  const bool are_codes =
      whole > 0 && (whole <= 2 || (whole <= kFewValues && 2 * whole <= problem.rows.size()));
  if (are_codes) read_classes(target, problem);
  if (!are_codes)
    target.tally.note(
        {"task", kInfo, say("The task is regression of {}.", target.cells.quoted_name())});
  if (whole == 0) return;
  target.tally.note({"task-assumed", kInfo,
                     say("The target has {} different whole numbers, so {} was assumed; `--task "
                         "{}` changes that.",
                         whole, are_codes ? "classification" : "regression",
                         are_codes ? "regression" : "classification")});
}

}  // namespace hfhr::features
