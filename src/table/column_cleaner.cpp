#include "table/column_cleaner.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <set>

#include "support/text.hpp"
#include "support/wording.hpp"
#include "table/number.hpp"
#include "table/values.hpp"
#include "table/words.hpp"

namespace hfhr::table {
namespace {

// The numbers of a column that are not spelled as codes.
struct Ordinary {
  double least = HUGE_VAL;
  double most = -HUGE_VAL;

  void add(double value) {
    least = std::min(least, value);
    most = std::max(most, value);
  }

  // A code is chosen to be impossible: far beyond the values, or negative where they cannot be.
  bool rules_out(double code, bool repeats) const {
    if (!(least < most)) return false;
    const double gap = std::max(least - code, code - most);
    if (code <= -99 && least >= 0) return true;
    return gap > (repeats ? 1 : 5) * (most - least) && gap > 0.3 * std::abs(code);
  }
};

// Counts distinct values as far as it takes to tell measurements from labels.
class FewValues {
 public:
  void add(double value) {
    if (!are_many()) values_.insert(value);
  }
  bool are_many() const { return values_.size() > kManyValues; }
  std::size_t size() const { return values_.size(); }

 private:
  std::set<double> values_;
};

}  // namespace

std::string ColumnCleaner::name() const { return quote(table_.names()[index_]); }
std::string ColumnCleaner::shown(std::size_t row) const { return quote(table_.cell(row, index_)); }

template <class Read>
std::optional<std::size_t> ColumnCleaner::rewrite(Read read) {
  std::optional<Column> changed;
  std::optional<std::size_t> first;
  for (std::size_t row = 0; row < cells().size(); ++row) {
    const std::optional<Cell> cell = read(row);
    if (!cell) continue;
    if (!changed) changed = table_.column(index_);
    if (!first) first = row;
    changed->cells[row] = *cell;
  }
  if (changed) table_.replace(index_, std::move(*changed));
  return first;
}

std::size_t ColumnCleaner::blank(const MissingMarks& marks) {
  if (marks.empty()) return 0;
  std::size_t count = 0;
  rewrite([&](std::size_t row) {
    const Cell cell = cells()[row];
    const bool is_marked = cell.is_text() && cell.flaw() == Flaw::kNone
                               ? marks.has(table_.cell(row, index_))
                               : !table_.column(index_).holds_days && marks.has(cell.value());
    count += is_marked ? 1 : 0;
    return is_marked ? std::optional(Cell::missing()) : std::nullopt;
  });
  return count;
}

void ColumnCleaner::read_missing_as_labels(const std::vector<std::string>& known) {
  std::set<std::string> labels;
  for (const std::string& label : known) {
    if (is_missing_marker(label)) labels.insert(fold(label));
  }
  if (labels.empty() && !table_.column(index_).texts) return;
  rewrite([&](std::size_t row) -> std::optional<Cell> {
    if (cells()[row].is_number() || cells()[row].is_word()) return std::nullopt;
    const std::string text = table_.cell(row, index_);
    if (!is_missing_marker(text)) return std::nullopt;
    return labels.contains(fold(text)) ? Cell::text(0, true) : Cell::missing();
  });
}

void ColumnCleaner::set_date_order(DateOrder order) {
  if (std::ranges::none_of(cells(), &Cell::is_word)) return;
  Column ordered = table_.column(index_);
  ordered.date_order = order;
  table_.replace(index_, std::move(ordered));
}

void ColumnCleaner::infer_date_order() {
  if (table_.column(index_).date_order != DateOrder::kUnknown) return;
  std::array<bool, 2> are_firsts{true, true};
  std::set<std::string> years;
  std::set<double> days;
  for (std::size_t row = 0; row < cells().size(); ++row) {
    if (!cells()[row].is_word()) continue;
    const DateReadings date = parse_date(table_.cell(row, index_));
    if (!date.day_first || !date.month_first || date.leans_day_first) return;
    const std::string day_first = date_text(*date.day_first);
    are_firsts[0] &= day_first.substr(8, 2) == "01";
    are_firsts[1] &= day_first.substr(5, 2) == "01";
    if (!are_firsts[0] && !are_firsts[1]) return;
    years.insert(day_first.substr(0, 4));
    days.insert(*date.day_first);
  }
  // Within one year they could as well be the first days of January.
  if (are_firsts[0] == are_firsts[1] || years.size() < 2 || days.size() < 4) return;
  set_date_order(are_firsts[0] ? DateOrder::kDayFirst : DateOrder::kMonthFirst);
  note(say("The dates in {} are read as the firsts of their months (see `--date-order`).", name()));
}

void ColumnCleaner::refuse_short_years_first() const {
  Ordinary firsts;
  Ordinary lasts;
  std::size_t example = 0;
  for (std::size_t row = 0; row < cells().size(); ++row) {
    if (!cells()[row].is_word()) continue;
    const std::string text = table_.cell(row, index_);
    if (!is_digit(text[0]) || !parse_date("20" + text).any() || !parse_date(text).day_first ||
        text.size() < 8 || !all_digits(text.substr(6, 2)))
      return;
    firsts.add(std::stod(text.substr(0, 2)));
    lasts.add(std::stod(text.substr(6, 2)));
    example = row;
  }
  // Days reach the end of a month, and vary more than years do.
  if (lasts.most < 27 || firsts.most == 1 || lasts.most - lasts.least <= firsts.most - firsts.least)
    return;
  throw input_error(
      "{}: dates such as {} seem to have the year first. Write the years with four digits; or, if "
      "the day is first, give `--date-order day-first`.",
      table_.locate(example, index_), shown(example));
}

void ColumnCleaner::require_numbers() const {
  for (std::size_t row = 0; row < cells().size(); ++row) number_at(table_, row, index_);
}

void ColumnCleaner::read_marks(bool surely) {
  if (std::ranges::none_of(cells(), &Cell::is_word)) return;
  const auto marked = [&](std::size_t row) {
    return cells()[row].is_word()
               ? read_marked(table_.cell(row, index_), table_.column(index_).decimal)
               : Marked{};
  };
  std::map<Mark, std::size_t> first_rows;
  std::map<Mark, std::size_t> counts;
  FewValues distinct;
  std::size_t values = 0;
  std::size_t strangers = 0;
  for (std::size_t row = 0; row < cells().size(); ++row) {
    if (cells()[row].is_number()) {
      ++values;
      distinct.add(cells()[row].value());
    }
    if (!cells()[row].is_word()) continue;
    const auto [kind, value] = marked(row);
    if (kind == Mark::kNone) {
      const std::string text = table_.cell(row, index_);
      ++(std::ranges::any_of(text, is_digit) &&
                 (parse_date(text).any() || parse_period(text) || parse_duration(text))
             ? values
             : strangers);
      // Text can stop being looked at.
      if (!surely && strangers > 100 + cells().size() / 10) return;
      continue;
    }
    first_rows.try_emplace(kind, row);
    ++counts[kind];
    if (kind == Mark::kDigits) ++values;
    if (kind != Mark::kAbsent) distinct.add(value);
  }
  // Without plain numbers beside them, flags are units or parts of codes.
  const bool are_measured = distinct.are_many() && 10 * values >= counts[Mark::kFlag];
  const bool only_absences = counts[Mark::kLimit] + counts[Mark::kFlag] == 0;
  if (!surely && (values == 0 || 10 * strangers > values ||
                  !(are_measured || (only_absences && strangers == 0))))
    return;
  rewrite([&](std::size_t row) -> std::optional<Cell> {
    const auto [kind, value] = marked(row);
    if (kind == Mark::kNone) return std::nullopt;
    return kind == Mark::kAbsent ? Cell::missing() : Cell::number(value);
  });
  for (const auto& [kind, row] : first_rows) {
    if (kind == Mark::kDigits) continue;
    note(say("In {}, {} such as {} {} read as {}.", name(), count_of(counts[kind], "cell"),
             shown(row), counts[kind] == 1 ? "is" : "are",
             kind == Mark::kAbsent
                 ? "missing"
                 : fmt::format("{}, {}", cells()[row].value(),
                               kind == Mark::kFlag ? "without the flag"
                                                   : "since the value itself is not known")));
  }
}

// A few cells that fail stay as they are, and are then refused as slips.
template <class Parse>
std::vector<std::optional<Cell>> ColumnCleaner::convert(Parse parse, bool numbers_too) const {
  std::vector<std::optional<Cell>> converted;
  std::size_t failures = 0;
  std::size_t successes = 0;
  for (std::size_t row = 0; row < cells().size(); ++row) {
    const Cell cell = cells()[row];
    std::optional<double> value;
    if (cell.is_word() || (numbers_too && cell.is_number()))
      value = parse(table_.cell(row, index_));
    if (!value && (cell.is_number() || (cell.is_word() && ++failures > cells().size() / 20)))
      return {};
    successes += value ? 1 : 0;
    converted.push_back(value ? std::optional(Cell::number(*value)) : std::nullopt);
  }
  if (successes <= 10 * failures) return {};
  return converted;
}

bool ColumnCleaner::read_periods() {
  if (table_.column(index_).holds_days) return false;
  FewValues distinct;
  bool has_new_form = false;
  const std::vector<std::optional<Cell>> converted = convert(
      [&](const std::string& text) {
        const std::optional<double> days = parse_period(text);
        if (days) distinct.add(*days);
        has_new_form = has_new_form || (days && !parse_date(text).any());
        return days;
      },
      true);
  // A few numbers may look like dates by chance, and a few periods serve as well as labels.
  constexpr std::size_t kFewestPeriods = 6;
  if (converted.empty() || !has_new_form || distinct.size() < kFewestPeriods) return false;
  const bool were_numbers = std::ranges::any_of(cells(), &Cell::is_number);
  const std::size_t first = rewrite([&](std::size_t row) { return converted[row]; }).value_or(0);
  Column days = table_.column(index_);
  days.holds_days = true;
  table_.replace(index_, std::move(days));
  note(say("In {}, {} is read as the date {} (see {}).", name(), shown(first),
           date_text(cells()[first].value()), were_numbers ? "`--numeric`" : "`--categorical`"));
  return true;
}

std::optional<ClockForm> ColumnCleaner::read_durations() {
  std::map<ClockForm, std::string> examples;
  bool are_all_times = true;
  const std::vector<std::optional<Cell>> converted = convert(
      [&](const std::string& text) {
        const std::optional<double> seconds = parse_duration(text);
        if (!seconds) return seconds;
        examples.try_emplace(clock_form(text), text);
        are_all_times = are_all_times && parse_date(text).any();
        return seconds;
      },
      false);
  if (converted.empty()) return std::nullopt;
  if (are_all_times && examples.size() > 1) {
    throw input_error(
        "{}, column {}: beside {}, {} could be hours and minutes or minutes and "
        "seconds. Write every cell as h:mm:ss.",
        quote_path(table_.source()), name(), quote(examples[ClockForm::kFull]),
        quote(examples[ClockForm::kTwoParts]));
  }
  const std::size_t first = rewrite([&](std::size_t row) { return converted[row]; }).value_or(0);
  note(say("Times in {} are read as numbers: {} is {}.", name(), shown(first),
           cells()[first].value()));
  return examples.size() > 1 ? ClockForm::kBoth : examples.begin()->first;
}

void ColumnCleaner::read_each_duration(ClockForm known) {
  rewrite([&](std::size_t row) {
    const std::optional<double> seconds =
        cells()[row].is_word() ? parse_duration(table_.cell(row, index_)) : std::nullopt;
    if (seconds && known != ClockForm::kBoth && clock_form(table_.cell(row, index_)) != known) {
      throw input_error(
          "{}: {} cannot be compared with the times in training, since two parts may be hours and "
          "minutes or minutes and seconds. Write it as they were, {}.",
          table_.locate(row, index_), shown(row),
          known == ClockForm::kFull ? "as h:mm:ss" : "as text of two parts, such as 35:00");
    }
    return seconds ? std::optional(Cell::number(*seconds)) : std::nullopt;
  });
}

bool ColumnCleaner::has_other_than_times() const {
  for (std::size_t row = 0; row < cells().size(); ++row) {
    if (cells()[row].is_word() && !parse_date(table_.cell(row, index_)).any()) return true;
  }
  return false;
}

std::size_t ColumnCleaner::count_distinct_words() const {
  std::set<std::string> words;
  for (std::size_t row = 0; row < cells().size() && words.size() <= kManyValues; ++row) {
    if (cells()[row].is_word()) words.insert(table_.cell(row, index_));
  }
  return words.size();
}

std::vector<double> ColumnCleaner::find_codes() {
  if (table_.column(index_).holds_days) return {};
  Ordinary whole;
  for (const Cell cell : cells()) {
    if (cell.is_number()) whole.add(cell.value());
  }
  if (!(whole.least < whole.most) ||
      !(is_spelled_as_code(whole.least) || is_spelled_as_code(whole.most)))
    return {};
  Ordinary ordinary;
  std::map<double, std::size_t> suspects;
  std::size_t others = 0;
  std::size_t charm_prices = 0;
  for (const Cell cell : cells()) {
    if (!cell.is_number()) continue;
    if (is_spelled_as_code(cell.value())) {
      ++suspects[cell.value()];
      continue;
    }
    ordinary.add(cell.value());
    ++others;
    charm_prices += std::fmod(std::floor(cell.value()), 10) == 9 ? 1 : 0;
  }
  std::vector<double> codes;
  for (const auto& [value, count] : suspects) {
    // Beside prices of 199 and 299, 999 is one more.
    const bool is_price = value > 0 && 2 * charm_prices > others;
    if (others >= 10 && !is_price && ordinary.rules_out(value, count > 1)) codes.push_back(value);
  }
  blank_numbers(codes);
  return codes;
}

void ColumnCleaner::blank_codes(const std::vector<double>& known, double least, double most) {
  std::set<double> codes;
  for (const Cell cell : cells()) {
    const double value = cell.value();
    if (!cell.is_number()) continue;
    if (std::ranges::count(known, value) > 0 ||
        (Ordinary{least, most}.rules_out(value, false) && is_spelled_as_code(value)))
      codes.insert(value);
  }
  blank_numbers({codes.begin(), codes.end()});
}

void ColumnCleaner::blank_numbers(const std::vector<double>& codes) {
  if (codes.empty()) return;
  std::size_t count = 0;
  rewrite([&](std::size_t row) -> std::optional<Cell> {
    if (std::ranges::count(codes, cells()[row].value()) == 0) return std::nullopt;
    ++count;
    return Cell::missing();
  });
  note(
      say("In {}, {} is taken for a code of a missing value, in {}. If it is a true value, train "
          "with `--numeric {}`.",
          name(), fmt::join(codes, " or "), count_of(count, "cell"), table_.names()[index_]));
}

}  // namespace hfhr::table
