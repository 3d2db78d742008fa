#include "table/in_memory.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>

#include "support/bytes.hpp"
#include "support/wording.hpp"
#include "table/cells.hpp"
#include "table/column_reader.hpp"
#include "table/limits.hpp"
#include "table/words.hpp"

namespace hfhr::table {
namespace {

// It is followed by a line of names, and then by the doubles.
constexpr std::string_view kPackedMark = "\x89hfhr numbers 1\n";

std::shared_ptr<Contents> contents_of(const std::vector<std::string>& names,
                                      const std::vector<std::shared_ptr<Column>>& columns) {
  auto contents = std::make_shared<Contents>();
  contents->source = "table in memory";
  contents->columns = columns;
  contents->name_columns(names);
  return contents;
}

Cell number_cell(double value, std::size_t row, const std::string& name) {
  if (std::abs(value) > kMaxMagnitude) {
    throw input_error("row {}, column {}: {} is too large. Use NaN for a missing cell.", row + 1,
                      quote(name), value);
  }
  return std::isnan(value) ? Cell::missing() : Cell::number(value);
}

std::shared_ptr<Contents> from_rows(const std::vector<std::string>& names,
                                    const std::vector<double>& values) {
  if (names.empty() || names.size() > kMaxColumns || values.size() % names.size() != 0) {
    throw input_error("{} cannot fill rows of {}. Give a value for each cell.",
                      count_of(values.size(), "value"), count_of(names.size(), "column"));
  }
  std::shared_ptr<Contents> contents = contents_of(names, {});
  for (const auto& column : contents->columns) column->cells.reserve(values.size() / names.size());
  for (std::size_t i = 0; i < values.size(); ++i) {
    const std::size_t column = i % names.size();
    contents->columns[column]->cells.push_back(
        number_cell(values[i], i / names.size(), contents->names[column]));
  }
  return contents;
}

}  // namespace

void TableBuilder::add_numbers(std::string name, std::span<const double> values, bool are_days,
                               std::span<const int> zones) {
  constexpr double kMostDays = 3e6;
  Column column{.holds_days = are_days, .zones = {zones.begin(), zones.end()}};
  column.cells.reserve(values.size());
  for (const double value : values) {
    if (are_days && std::abs(value) > kMostDays) {
      throw input_error("row {}, column {}: {} is no date. Give days since 1970.",
                        column.cells.size() + 1, quote(name), value);
    }
    column.cells.push_back(number_cell(value, column.cells.size(), name));
  }
  add(std::move(name), std::move(column));
}

void TableBuilder::add_text(std::string name, std::vector<std::string> levels,
                            std::span<const std::int32_t> codes) {
  ColumnReader reader('.');
  for (std::string& level : levels) reader.read({level = tidy(trim(level))});
  reader = ColumnReader(reader.proven_decimal() == ',' ? ',' : '.');
  std::vector<Cell> of_level;
  of_level.reserve(levels.size());
  for (const std::string& level : levels) {
    const Cell cell = reader.read({level});
    // The caller can mark missing cells itself, so among labels "NA" is one too.
    of_level.push_back(cell.is_missing() && !level.empty() ? Cell::text(0, true) : cell);
  }
  Column column;
  reader.describe(column);
  column.cells.reserve(codes.size());
  for (const std::int32_t code : codes) {
    if (code >= std::ssize(levels)) {
      throw input_error("row {}, column {}: the code {} is past the last of {}.",
                        column.cells.size() + 1, quote(name), code,
                        count_of(levels.size(), "level"));
    }
    column.cells.push_back(code < 0 ? Cell::missing() : of_level[static_cast<std::size_t>(code)]);
  }
  column.texts = std::make_shared<Texts>(Texts{std::move(levels), {codes.begin(), codes.end()}});
  add(std::move(name), std::move(column));
}

void TableBuilder::add(std::string name, Column column) {
  if (!columns_.empty() && column.cells.size() != columns_[0]->cells.size()) {
    throw input_error("the column {} has {}, and those before it have {}.", quote(name),
                      count_of(column.cells.size(), "row"), columns_[0]->cells.size());
  }
  if (columns_.size() == kMaxColumns)
    throw input_error("a table can have {} columns at most. Keep fewer.", kMaxColumns);
  column.named = !tidy(name).empty();
  names_.push_back(column.named ? std::move(name) : positional_name(names_.size()));
  columns_.push_back(std::make_shared<Column>(std::move(column)));
}

Table TableBuilder::table() const {
  if (columns_.empty()) throw InputError("the table has no columns. Add some.");
  return Table(contents_of(names_, columns_));
}

Table make_table(const std::vector<std::string>& names, const std::vector<double>& values) {
  return Table(from_rows(names, values));
}

std::string pack_numbers(const std::vector<std::string>& names, const std::vector<double>& values) {
  return fmt::format("{}{}\n", kPackedMark, fmt::join(names, ",")) += support::bytes_of(values);
}

bool is_packed(std::string_view bytes) { return bytes.starts_with(kPackedMark); }

Table unpack_numbers(std::string_view bytes, const std::string& source) {
  const std::string_view body = bytes.substr(kPackedMark.size());
  const std::size_t end = body.find('\n');
  if (end == std::string_view::npos)
    throw input_error("{} is damaged. Train again.", quote_path(source));
  const std::shared_ptr<Contents> contents = from_rows(
      split_at_commas(body.substr(0, end)), support::values_of<double>(body.substr(end + 1)));
  contents->add_to_fingerprint(bytes);
  return Table(contents);
}

}  // namespace hfhr::table
