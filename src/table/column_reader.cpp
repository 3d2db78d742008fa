#include "table/column_reader.hpp"

#include <algorithm>
#include <cmath>

#include "support/wording.hpp"
#include "table/number.hpp"
#include "table/words.hpp"

namespace hfhr::table {
namespace {

bool has_mark(std::string_view text) {
  return std::ranges::any_of(text, [](char c) { return c == '.' || c == ','; });
}

char majority(std::ptrdiff_t lead_of_commas, char on_a_tie) {
  if (lead_of_commas == 0) return on_a_tie;
  return lead_of_commas > 0 ? ',' : '.';
}

}  // namespace

Cell ColumnReader::read(const Field& field) {
  if (doubts_ && has_mark(field.raw) && parse_number(field.raw, '.') &&
      parse_number(field.raw, ','))
    return Cell::flawed(Flaw::kDecimalMark);
  if (const double value = parse_plain_number(field.raw, decimal_); !std::isnan(value)) {
    if (!confirmed_) weigh_number(field.raw);
    decorated_ = decorated_ || !all_digits(field.raw);
    padded_ |= field.raw[0] == '0' && field.raw.size() > 1 && is_digit(field.raw[1]);
    return Cell::number(value);
  }
  if (const std::optional<double> value = parse_number(field.raw, decimal_)) {
    if (!confirmed_) weigh_number(field.raw);
    decorated_ = true;
    if (field.raw.back() == '%') percent_ = true;
    signs_ |= sign_of(field.raw);
    return Cell::number(*value);
  }
  if (is_missing_marker(field.raw)) return Cell::missing();
  weigh_text(field.raw);
  return Cell::text(field.offset, is_placeholder(field.raw));
}

void ColumnReader::merge(const ColumnReader& later) {
  if (ambiguities_ == 0) ambiguous_cell_ = later.ambiguous_cell_;
  confirmed_ |= later.confirmed_;
  percent_ |= later.percent_;
  padded_ |= later.padded_;
  signs_ |= later.signs_;
  decorated_ |= later.decorated_;
  contradictions_ += later.contradictions_;
  ambiguities_ += later.ambiguities_;
  day_first_ += later.day_first_;
  month_first_ += later.month_first_;
}

void ColumnReader::weigh_number(std::string_view text) {
  if (!has_mark(text)) return;
  if (!parse_number(text, other_mark(decimal_))) {
    confirmed_ = true;
  } else if (ambiguities_++ == 0) {
    ambiguous_cell_ = text;
  }
}

void ColumnReader::weigh_text(std::string_view text) {
  if (has_mark(text) && parse_number(text, other_mark(decimal_))) ++contradictions_;
  if (!is_digit(text[0])) return;
  const DateReadings date = parse_date(text);
  if (date.day_first && !date.month_first) ++day_first_;
  if (date.month_first && !date.day_first) ++month_first_;
}

char ColumnReader::proven_decimal() const {
  if (confirmed_) return decimal_;
  // One 1,5 among many like 2.125 is a slip, and must not turn those into thousands.
  return 10 * contradictions_ > ambiguities_ ? other_mark(decimal_) : '\0';
}

void ColumnReader::describe(Column& column) const {
  column.percent = percent_;
  column.padded = padded_;
  column.signs = signs_;
  column.has_decorated_numbers = decorated_;
  column.shows_decimal = confirmed_;
  column.decimal = decimal_;
  column.date_order = day_first_ == month_first_  ? DateOrder::kUnknown
                      : day_first_ > month_first_ ? DateOrder::kDayFirst
                                                  : DateOrder::kMonthFirst;
}

char parse_decimal_option(const std::string& option) {
  if (option.empty()) return '\0';
  if (option == "." || spells(option, "point") || spells(option, "dot")) return '.';
  if (option == "," || spells(option, "comma")) return ',';
  throw input_error("`--decimal {}` is not a decimal mark. Give point or comma.", quote(option));
}

char guess_decimal(std::span<const Record> rows) {
  std::ptrdiff_t lead = 0;
  for (const Record& row : rows) {
    for (const Field& field : row.fields) {
      lead += (parse_number(field.raw, ',') ? 1 : 0) - (parse_number(field.raw, '.') ? 1 : 0);
    }
  }
  return majority(lead, '.');
}

std::vector<char> settle_decimals(const std::vector<ColumnReader>& readers, Contents& contents) {
  std::ptrdiff_t lead = 0;
  for (const ColumnReader& reader : readers) {
    if (reader.proven_decimal() != '\0') lead += reader.proven_decimal() == ',' ? 1 : -1;
  }
  std::vector<char> marks;
  std::string_view assumed_thousands;
  for (std::size_t i = 0; i < readers.size(); ++i) {
    const std::string_view ambiguous = readers[i].ambiguous_cell();
    char mark = readers[i].proven_decimal();
    if (mark == '\0' && ambiguous.empty()) mark = readers[i].decimal();
    if (mark == '\0') mark = majority(lead, '\0');
    // Where no number shows the mark, custom may.
    const char delimiter = contents.dialect.delimiter;
    if (mark == '\0' &&
        (delimiter == ',' || (delimiter != ';' && ambiguous.find('.') != ambiguous.npos))) {
      mark = '.';
      if (ambiguous.find(',') != std::string_view::npos) assumed_thousands = ambiguous;
    }
    marks.push_back(mark);
  }
  if (lead > 0)
    contents.notices.push_back({"decimal-comma", kInfo, "Numbers have a decimal comma."});
  if (!assumed_thousands.empty()) {
    contents.notices.push_back(
        {"thousands-assumed", kInfo,
         say("The comma in {} was read as a thousands separator (see `--decimal`).",
             quote(assumed_thousands))});
  }
  return marks;
}

}  // namespace hfhr::table
