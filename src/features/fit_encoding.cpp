#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

#include "features/curves.hpp"
#include "features/encoding.hpp"
#include "features/identifier.hpp"
#include "features/scaling.hpp"
#include "support/text.hpp"
#include "support/wording.hpp"
#include "table/cells.hpp"
#include "table/labels.hpp"
#include "table/limits.hpp"
#include "table/number.hpp"
#include "table/values.hpp"
#include "table/words.hpp"

namespace hfhr::features {
namespace {

using namespace table;

using Names = std::vector<std::string>;

/// A column with more levels than the first pools those with fewer rows than the second.
constexpr std::size_t kFewLevels = 10;
constexpr std::size_t kFewestLevelRows = 3;
/// A look-up costs about as much as three numbers, and is not whitened.
constexpr std::size_t kFewestLookedUpLevels = 5;

bool is_nan(double value) { return std::isnan(value); }

/// The periods that the dates cover well enough to learn from.
std::vector<Cycle> find_cycles(const std::vector<double>& dates) {
  std::set<double> days;
  std::set<double> minutes;
  for (const double date : dates) {
    if (std::isnan(date)) continue;
    days.insert(std::floor(date));
    minutes.insert(std::round(1440 * (date - std::floor(date))));
  }
  const double span = *days.rbegin() - *days.begin();
  std::set<double> weekdays;
  bool monthly = true;
  double previous = -HUGE_VAL;
  for (const double day : days) {
    weekdays.insert(std::fmod(day - *days.begin(), 7));
    monthly = monthly && day - previous >= 28;
    previous = day;
  }
  std::vector<Cycle> cycles;
  const bool yearly = span > 360 * static_cast<double>(days.size() - 1);
  if (span >= 365 && !yearly) cycles.push_back({"year", 365.2425});
  if (span >= 14 && !monthly && weekdays.size() > 1) cycles.push_back({"week", 7});
  if (minutes.size() > 1) cycles.push_back({"day", 1});
  return cycles;
}

std::vector<std::size_t> common_levels(const Labels& labels, bool every_level) {
  std::vector<std::size_t> kept(labels.names.size());
  std::iota(kept.begin(), kept.end(), 0);
  if (kept.size() <= (every_level ? kMaxLookedUpLevels : kFewLevels)) return kept;
  std::erase_if(kept, [&](std::size_t level) { return labels.counts[level] < kFewestLevelRows; });
  std::ranges::stable_sort(kept, std::greater(),
                           [&](std::size_t level) { return labels.counts[level]; });
  kept.resize(std::min(kept.size(), every_level ? kMaxLookedUpLevels : kMaxLevels));
  std::ranges::sort(kept);
  return kept;
}

bool share_a_unit(const Names& labels) {
  const std::string_view unit = unit_of(labels[0]);
  return !unit.empty() && std::ranges::all_of(labels, [&](const std::string& label) {
    return unit_of(label) == unit;
  });
}

class Fitter {
 public:
  Fitter(const Table& table, const Problem& problem, const std::vector<std::size_t>& rows,
         Recipe recipe)
      : table_(table), problem_(problem), rows_(rows), recipe_(recipe) {}

  Encoding fit() {
    if (rows_.size() < 2) {
      throw input_error("{} is too few to train on. Hold out fewer (`--test-fraction`, `--folds`).",
                        count_of(rows_.size(), "row"));
    }
    encoding_.training_names = table_.names();
    encoding_.missing_marks = problem_.missing_marks;
    encoding_.target_reading = problem_.readings[problem_.target_column];
    fit_target();
    for (std::size_t column = 0; column < table_.names().size(); ++column) fit_column(column);
    report();
    if (encoding_.columns.empty()) {
      throw input_error(
          "{} has no usable feature beside the target. {}", quote_path(table_.source()),
          encoding_.notices.empty()
              ? "Add a column, or check `--delimiter`."
              : say("{} Add a column, or check `--drop` and `--categorical`.",
                    std::accumulate(
                        encoding_.notices.begin(), encoding_.notices.end(), Message(),
                        [](Message all, const Note& note) { return all.add(note.sentence()); })));
    }
    return std::move(encoding_);
  }

 private:
  const std::string& name(std::size_t column) const { return table_.names()[column]; }

  void fit_target() {
    const std::size_t column = problem_.target_column;
    encoding_.task = problem_.task;
    encoding_.target = name(column);
    encoding_.classes = problem_.classes;
    if (problem_.task == Task::kClassification) {
      const LabelIndex classes(problem_.classes);
      const auto class_of = [&](std::size_t row) {
        return classes.find(label_of(table_, row, column));
      };
      const std::size_t first = class_of(rows_[0]);
      if (std::ranges::any_of(rows_, [&](std::size_t row) { return class_of(row) != first; }))
        return;
    } else if (const Scaling scaling = scale(column, numbers(column)); scaling.scale > 0) {
      encoding_.target_shape = {scaling.centre, scaling.scale};
      return;
    }
    throw input_error(
        "the target {} has only one value in the training rows. Add rows with another, or hold out "
        "differently (`--test-fraction`, `--folds`, `--group`).",
        quote(name(column)));
  }

  void fit_column(std::size_t column) {
    const Role role = problem_.roles[column];
    if (role == Role::kDropped) asked_.push_back(name(column));
    if (role == Role::kCategorical) fit_category(column);
    if (role != Role::kFeature) return;
    // The kind is judged on every row, so that held-out rows can always be read.
    const ColumnKind kind =
        detect_kind(table_, column, problem_.rows, ", or name the column in `--categorical`");
    if (kind == ColumnKind::kNumber) fit_number(column);
    if (kind == ColumnKind::kCategory) fit_category(column);
    if (kind == ColumnKind::kDate) fit_date(column);
  }

  std::vector<double> numbers(std::size_t column) const {
    const std::vector<Cell>& cells = table_.column(column).cells;
    std::vector<double> values(rows_.size());
    std::ranges::transform(rows_, values.begin(),
                           [&](std::size_t row) { return cells[row].value(); });
    return values;
  }

  Scaling scale(std::size_t column, const std::vector<double>& values) {
    const Scaling scaling = fit_scaling(values);
    if (scaling.outlier) {
      const std::size_t row = rows_[*scaling.outlier];
      if (outliers_.empty()) {
        first_outlier_ =
            fmt::format("{} on {}", quote(table_.cell(row, column)), table_.place(row));
      }
      outliers_.push_back(name(column));
    }
    return scaling;
  }

  /// Adds a column of numbers or dates, unless it does not vary.
  ColumnEncoding* add_scaled(std::size_t column, ColumnKind kind,
                             const std::vector<double>& values) {
    const Scaling scaling = scale(column, values);
    const bool gaps = std::ranges::any_of(values, is_nan);
    if (scaling.scale == 0) {
      // Whether its one value is there may still tell something.
      if (gaps && !std::ranges::all_of(values, is_nan)) {
        fit_category(column);
      } else {
        constant_.push_back(name(column));
      }
      return nullptr;
    }
    ColumnEncoding& added = encoding_.columns.emplace_back();
    added.name = name(column);
    added.kind = kind;
    added.centre = scaling.centre;
    added.scale = scaling.scale;
    added.missing_indicator = gaps;
    added.reading = problem_.readings[column];
    describe_values(values, recipe_.curves, added);
    return &added;
  }

  void fit_number(std::size_t column) {
    const Identifier identifier = judge_identifier(table_, column, problem_.rows);
    if (identifier == Identifier::kYes) {
      identifiers_.push_back(name(column));
    } else if (ColumnEncoding* added = add_scaled(column, ColumnKind::kNumber, numbers(column))) {
      added->percent = table_.column(column).percent;
      if (identifier == Identifier::kPerhaps) suspects_.push_back(name(column));
    }
  }

  void fit_date(std::size_t column) {
    const DateOrder order = table_.column(column).date_order;
    std::vector<double> dates(rows_.size());
    std::ranges::transform(rows_, dates.begin(),
                           [&](std::size_t row) { return date_at(table_, row, column, order); });
    if (ColumnEncoding* added = add_scaled(column, ColumnKind::kDate, dates)) {
      added->date_order = order;
      added->cycles = find_cycles(dates);
    }
  }

  void fit_category(std::size_t column) {
    const Labels labels = collect_labels(table_, column, rows_);
    const std::size_t present = std::reduce(labels.counts.begin(), labels.counts.end());
    const std::size_t distinct = labels.names.size();
    if (distinct == 0 || (distinct == 1 && present == rows_.size())) {
      constant_.push_back(name(column));
      return;
    }
    const bool forced = problem_.roles[column] == Role::kCategorical;
    if (!forced && distinct > kManyValues && share_a_unit(labels.names)) {
      throw input_error(
          "{}, column {} holds numbers with units, such as {}. Take the units out of the cells, or "
          "name the column in `--categorical` or `--drop`.",
          quote_path(table_.source()), quote(name(column)), quote(labels.names[0]));
    }
    const std::vector<std::size_t> kept = common_levels(labels, recipe_.every_level);
    const bool nearly_unique = distinct > kFewLevels ? 10 * distinct > 9 * present
                                                     : distinct > 2 && distinct == rows_.size();
    const bool all_rare = distinct > kFewLevels && std::ranges::max(labels.counts) <
                                                       (recipe_.every_level ? 2 : kFewestLevelRows);
    if (kept.empty() || all_rare || (nearly_unique && !forced)) {
      drop_text(column, labels.names, nearly_unique);
      return;
    }
    ColumnEncoding& added = encoding_.columns.emplace_back();
    added.name = name(column);
    added.kind = ColumnKind::kCategory;
    added.missing_indicator = present < rows_.size();
    added.pooled = kept.size() < distinct;
    added.looked_up = recipe_.every_level && kept.size() >= kFewestLookedUpLevels;
    for (const std::size_t level : kept) {
      added.levels.push_back(labels.names[level]);
      added.shares.push_back(static_cast<double>(labels.counts[level]) /
                             static_cast<double>(present));
    }
    if (!labels.respelled.empty()) respelled_.push_back(name(column));
  }

  void drop_text(std::size_t column, const Names& labels, bool nearly_unique) {
    const auto are_mostly = [&](auto holds) {
      return 2 * static_cast<std::size_t>(std::ranges::count_if(labels, holds)) > labels.size();
    };
    const auto is_sentence = [](const std::string& label) {
      return std::ranges::count(label, ' ') >= 3;
    };
    // Unlike a code, a value with something about it starts with a digit and has few letters.
    const auto is_like_a_value = [](const std::string& label) {
      return is_digit(label[0]) && !all_digits(label) && label.size() < 32 &&
             label.find_first_of(" .,:/") != std::string::npos;
    };
    if (are_mostly(is_like_a_value)) {
      const auto unread = std::ranges::find_if(labels, [&](const std::string& label) {
        return !parse_any_number(label) && !parse_date(label).any();
      });
      unread_.push_back(
          {"reading", kInfo,
           say("Dropped {}: cells such as {} are no numbers or dates that hfhr can read, and too "
               "varied to be labels. If they are numbers with flags, give `--numeric {}`.",
               quote(name(column)), quote(unread == labels.end() ? labels[0] : *unread),
               name(column))});
      return;
    }
    (are_mostly(is_sentence) ? free_text_
     : nearly_unique         ? identifiers_
                             : too_rare_)
        .push_back(name(column));
  }

  template <typename Predicate>
  Names used_if(Predicate holds) const {
    Names names;
    for (const ColumnEncoding& column : encoding_.columns) {
      if (holds(column)) names.push_back(column.name);
    }
    return names;
  }

  void note(const char* before, const Names& names, const Message& after = "") {
    if (names.empty()) return;
    encoding_.notices.push_back(
        {"reading", kInfo, say("{} {}{}.", before, quote_list(names), after)});
  }

  void report() {
    using Used = const ColumnEncoding&;
    if (!encoding_.columns.empty()) {
      encoding_.notices.push_back(
          {"reading", kInfo,
           say("Using {} from {}.", count_of(encoding_.features().size(), "feature"),
               count_of(encoding_.columns.size(), "column"))});
    }
    note("Numbers are in", used_if([](Used c) { return c.kind == ColumnKind::kNumber; }));
    note("Categories are in", used_if([](Used c) { return c.kind == ColumnKind::kCategory; }));
    note("Dates are in", used_if([](Used c) { return c.kind == ColumnKind::kDate; }));
    note("Missing cells are filled in and flagged in",
         used_if([](Used c) { return c.missing_indicator; }));
    note("Rare categories are pooled in", used_if([](Used c) { return c.pooled; }));
    note("Labels that differ only in case are merged in", respelled_);
    note("Dropped", asked_, ", as asked");
    note("Dropped", identifiers_,
         identifiers_.size() == 1 ? " as an identifier" : " as identifiers");
    note("Dropped", free_text_,
         " as free text. If some words matter, give each a column that says whether it is there");
    note("Dropped", too_rare_, ", in which no label has enough rows to learn from");
    encoding_.notices.insert(encoding_.notices.end(), unread_.begin(), unread_.end());
    note("Dropped", constant_, " as constant or empty");
    note("Kept", suspects_, ", which may only identify rows (see `--drop`)");
    note("Scaling discounts far outliers in", outliers_, say(", such as {}", first_outlier_));
  }

  const Table& table_;
  const Problem& problem_;
  const std::vector<std::size_t>& rows_;
  Recipe recipe_;
  Encoding encoding_;
  Names asked_, identifiers_, constant_, suspects_, respelled_, outliers_;
  Names free_text_, too_rare_;
  Notes unread_;
  std::string first_outlier_;
};

}  // namespace

Encoding fit_encoding(const Table& table, const Problem& problem,
                      const std::vector<std::size_t>& train_rows, Recipe recipe) {
  return Fitter(table, problem, train_rows, recipe).fit();
}

}  // namespace hfhr::features
