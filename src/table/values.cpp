#include "table/values.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <limits>
#include <unordered_set>

#include "support/text.hpp"
#include "support/wording.hpp"
#include "table/cells.hpp"
#include "table/labels.hpp"
#include "table/number.hpp"
#include "table/words.hpp"

namespace hfhr::table {
namespace {

constexpr double kNan = std::numeric_limits<double>::quiet_NaN();

/// Some of a column's cells.
struct Tally {
  std::size_t cells = 0;
  std::size_t first_row = 0;
  std::unordered_set<std::string> distinct;  ///< counted only as far as matters

  void add(const Table& table, std::size_t row, std::size_t column) {
    if (cells++ == 0) first_row = row;
    if (distinct.size() <= kManyValues) distinct.insert(label_of(table, row, column));
  }
};

/// Tells a column of values with slips from one of codes, such as 2, 3, 4 and "5more".
bool are_slips(const Tally& others, const Tally& values) {
  if (others.cells <= 2) return values.cells > others.cells + 1;
  if (values.distinct.size() > kManyValues) {
    return 10 * others.cells <= values.cells || others.distinct.size() <= 3;
  }
  return 20 * others.cells <= values.cells && others.cells < 3 * others.distinct.size();
}

[[noreturn]] void refuse_cell(const Table& table, std::size_t row, std::size_t column,
                              std::string_view expected, const Message& remedy) {
  throw input_error("{}: {} is not {}. Correct the cell or leave it empty{}.",
                    table.locate(row, column), quote(table.cell(row, column)), expected, remedy);
}

/// The options that may be the cure for a slip among numbers or dates.
Message options_for_slip(const Table& table, std::size_t row, std::size_t column) {
  const std::string cell = tidy(table.cell(row, column));
  const bool has_point = table.column(column).decimal == '.';
  if (parse_number(cell, has_point ? ',' : '.'))
    return say("<<, or give `--decimal {}`||>>", has_point ? "comma" : "point");
  Message options = say(", or give `--missing {}` if it stands for a missing one", cell);
  const std::string place = table.place(row);
  if (std::string_view line = place; row < 3 && take(line, "line "))
    options = say("{}<<, or `--skip-lines {}` if the line holds labels||>>", options, line);
  return options;
}

}  // namespace

ColumnKind detect_kind(const Table& table, std::size_t column, const std::vector<std::size_t>& rows,
                       const Message& remedy) {
  const std::vector<Cell>& cells = table.column(column).cells;
  const bool holds_days = table.column(column).holds_days;
  if (std::ranges::none_of(rows, [&](std::size_t row) { return cells[row].is_word(); })) {
    const bool numbers =
        std::ranges::any_of(rows, [&](std::size_t row) { return cells[row].is_number(); });
    if (!numbers) return ColumnKind::kCategory;
    return holds_days ? ColumnKind::kDate : ColumnKind::kNumber;
  }
  Tally numbers;
  Tally words;
  Tally dates;
  Tally not_dates;
  for (const std::size_t row : rows) {
    if (!cells[row].is_number() && !cells[row].is_word()) continue;
    (cells[row].is_number() ? numbers : words).add(table, row, column);
    const bool date = cells[row].is_word() && parse_date(table.cell(row, column)).any();
    (date ? dates : not_dates).add(table, row, column);
  }
  if (not_dates.cells == 0) return ColumnKind::kDate;
  const auto refuse_slips = [&](const Tally& slips, const Tally& values, const char* kind) {
    if (!are_slips(slips, values)) return;
    // As labels, many values would be learned one by one.
    const bool are_few = values.distinct.size() <= kManyValues;
    refuse_cell(
        table, slips.first_row, column, fmt::format("a {}, as others in the column are", kind),
        say("{}{}", options_for_slip(table, slips.first_row, column), are_few ? remedy : ""));
  };
  refuse_slips(words, numbers, holds_days ? "date" : "number");
  refuse_slips(not_dates, dates, "date");
  return ColumnKind::kCategory;
}

double number_at(const Table& table, std::size_t row, std::size_t column) {
  const Cell cell = table.column(column).cells[row];
  if (cell.is_word()) refuse_cell(table, row, column, "a number", "");
  return cell.is_number() ? cell.value() : kNan;
}

double date_at(const Table& table, std::size_t row, std::size_t column, DateOrder order) {
  const Column& source = table.column(column);
  if (!source.cells[row].is_word() && !source.cells[row].is_number()) return kNan;
  if (source.holds_days && source.cells[row].is_number()) return source.cells[row].value();
  if (source.date_order != DateOrder::kUnknown) order = source.date_order;
  const std::string text = table.cell(row, column);
  DateReadings date = parse_date(text);
  if (!date.any()) date.day_first = date.month_first = parse_period(text);
  if (order == DateOrder::kUnknown && date.day_first != date.month_first && !date.leans_day_first) {
    throw input_error(
        "{}: the column does not show whether {} has the day or the month first. Give "
        "`--date-order day-first` or `--date-order month-first`.",
        table.locate(row, column), quote(text));
  }
  const std::optional<double> days =
      order == DateOrder::kMonthFirst ? date.month_first : date.day_first;
  if (!days) refuse_cell(table, row, column, "a date like the others in the column", "");
  return *days;
}

}  // namespace hfhr::table
