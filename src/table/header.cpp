#include "table/header.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <string>
#include <unordered_set>

#include "table/date.hpp"
#include "table/number.hpp"
#include "table/words.hpp"

namespace hfhr::table {
namespace {

bool is_absent(std::string_view text) { return is_missing_marker(text) || is_placeholder(text); }

/// What the first record's cells are, beside the cells below them.
struct Evidence {
  std::size_t words_over_values = 0;
  std::size_t values = 0;
  std::size_t recurring_labels = 0;
  std::size_t lone_labels = 0;  ///< not seen again in a column whose labels repeat
  std::size_t words = 0;
  std::vector<double> numbers;
  std::size_t odd_numbers = 0;  ///< out of their column's range, or whole among fractions

  void add(std::string_view top, std::size_t column, std::span<const Record> below);
};

void Evidence::add(std::string_view top, std::size_t column, std::span<const Record> below) {
  std::size_t value_cells = 0;
  std::size_t whole_cells = 0;
  std::size_t label_cells = 0;
  double least = std::numeric_limits<double>::infinity();
  double most = -least;
  std::unordered_set<std::string> labels;
  for (const Record& record : below) {
    if (record.comment || column >= record.size()) continue;
    const std::string_view cell = record.fields[column].raw;
    if (const std::optional<double> number = parse_any_number(cell)) {
      ++value_cells;
      whole_cells += *number == std::floor(*number) ? 1 : 0;
      least = std::min(least, *number);
      most = std::max(most, *number);
    } else if (parse_date(cell).any()) {
      ++value_cells;
    } else if (!is_absent(cell)) {
      ++label_cells;
      labels.insert(fold(cell));
    }
  }
  if (const std::optional<double> number = parse_any_number(top)) {
    ++values;
    numbers.push_back(*number);
    const bool out_of_place = *number < least || *number > most ||
                              (*number == std::floor(*number) && 10 * whole_cells < value_cells);
    odd_numbers += out_of_place && value_cells + label_cells > 0 ? 1 : 0;
  } else if (parse_date(top).any()) {
    ++values;
  } else if (!is_absent(top)) {
    ++words;
    // One recurrence may be the header itself, where two files were joined.
    if (value_cells > 4 * label_cells ||
        (value_cells > label_cells && !labels.contains(fold(top)))) {
      ++words_over_values;
    } else if (labels.contains(fold(top))) {
      ++recurring_labels;
    } else if (label_cells > 0 && 2 * labels.size() <= label_cells) {
      ++lone_labels;
    }
  }
}

/// Years, wavelengths and the like, which name columns in order.
bool are_ordered(const std::vector<double>& numbers) {
  return numbers.size() >= 2 &&
         (std::ranges::adjacent_find(numbers, std::greater_equal()) == numbers.end() ||
          std::ranges::adjacent_find(numbers, std::less_equal()) == numbers.end());
}

/// 0, 1, 2…, as pandas names columns by default.
bool count_from_zero(const std::vector<double>& numbers) {
  for (std::size_t i = 0; i < numbers.size(); ++i) {
    if (numbers[i] != static_cast<double>(i)) return false;
  }
  return numbers.size() >= 2;
}

/// Whether text is unlike the labels below it: a question, or far longer than those that repeat.
bool is_heading(std::string_view top, std::size_t column, std::span<const Record> below) {
  std::unordered_set<std::string_view> labels;
  std::size_t longest = 0;
  for (const Record& record : below) {
    if (column >= record.size()) continue;
    const std::string_view cell = record.fields[column].raw;
    if (cell == top || (cell.size() > 1 && cell.ends_with('?'))) return false;
    labels.insert(cell);
    longest = std::max(longest, cell.size());
  }
  return top.ends_with('?') || (3 * labels.size() < below.size() && top.size() > 2 * longest + 5);
}

/// For a table that has no numbers to judge by.
bool is_question_row(const Record& row, std::span<const Record> below) {
  std::size_t headings = 0;
  for (std::size_t column = 0; column < row.size(); ++column) {
    const std::string_view top = row.fields[column].raw;
    if (is_value(top)) return false;
    headings += !is_absent(top) && is_heading(top, column, below) ? 1 : 0;
  }
  return headings > 1 && 2 * headings >= row.count_filled();
}

bool is_label_row(const Record& row, std::span<const Record> below, const MissingMarks& missing) {
  std::size_t words = 0;
  std::size_t values = 0;
  std::size_t slips = 0;
  for (std::size_t column = 0; column < row.size(); ++column) {
    const std::string_view top = row.fields[column].raw;
    if (is_gap(top, missing)) continue;
    std::ptrdiff_t lead_of_values = 0;
    std::size_t repeats = 0;
    for (const Record& record : below) {
      if (record.comment || column >= record.size() || is_gap(record.fields[column].raw, missing))
        continue;
      lead_of_values += is_value(record.fields[column].raw) ? 1 : -1;
      repeats += record.fields[column].raw == top ? 1 : 0;
    }
    if (repeats > 1 && !is_value(top)) return false;
    if (lead_of_values <= 0) continue;
    const bool is_numeric = is_value(top) || read_marked(top, '.').kind != Mark::kNone;
    ++(is_numeric ? values : is_digit(top[0]) ? slips : words);
  }
  // A unit may be 1 or 1/s, and a question "2. Why?". But a lone slip is for the user to see.
  return words + slips > 2 * values && (words > 0 || slips > 1);
}

}  // namespace

bool is_value(std::string_view text) {
  return parse_any_number(text) || parse_date(text).any() || parse_period(text);
}

bool is_gap(std::string_view text, const MissingMarks& missing) {
  return is_absent(text) || missing.has(text) || read_marked(text, '.').kind == Mark::kAbsent;
}

std::size_t count_label_rows(std::span<const Record> rows, const MissingMarks& missing) {
  constexpr std::size_t kMostLabelRows = 5;
  constexpr std::size_t kRowsToJudgeBy = 60;
  rows = rows.first(std::min(rows.size(), kRowsToJudgeBy));
  // Qualtrics ends its header with a row of these.
  const auto is_import_code = [](const Field& cell) {
    return cell.text().starts_with(R"({"ImportId":)");
  };
  for (std::size_t i = 0; i < std::min(rows.size(), kMostLabelRows); ++i) {
    if (std::ranges::any_of(rows[i].fields, is_import_code)) return i + 1;
  }
  std::size_t count = 0;
  for (std::size_t i = 0; i + 1 < rows.size() && i < kMostLabelRows; ++i) {
    if (rows[i].comment || rows[i].filled == 0) continue;
    // The rows just below may be labels too.
    const std::size_t next = std::clamp<std::size_t>(rows.size() / 2, i + 1, kMostLabelRows);
    if (!is_label_row(rows[i], rows.subspan(next), missing) &&
        !is_question_row(rows[i], rows.subspan(next)))
      break;
    count = i + 1;
  }
  return count;
}

HeaderVerdict judge_header(const Record& first, std::span<const Record> below) {
  Evidence seen;
  for (std::size_t i = 0; i < first.size(); ++i) seen.add(first.fields[i].raw, i, below);

  if (seen.words_over_values > 0) {
    const bool named = seen.words >= seen.values || are_ordered(seen.numbers) ||
                       2 * seen.odd_numbers > seen.values;
    return named ? HeaderVerdict::kNames : HeaderVerdict::kConflicting;
  }
  if (seen.values > 0) {
    if (seen.recurring_labels > 0 || below.empty()) return HeaderVerdict::kData;
    const bool odd = 2 * seen.odd_numbers >= seen.values && below.size() >= 5;
    if (count_from_zero(seen.numbers) && (odd || seen.values >= 5)) return HeaderVerdict::kNames;
    if (odd && seen.lone_labels > 0 && are_ordered(seen.numbers)) return HeaderVerdict::kNames;
    return HeaderVerdict::kData;
  }
  if (seen.words == 0) return HeaderVerdict::kData;
  if (seen.lone_labels > 2 * seen.recurring_labels) return HeaderVerdict::kNames;
  if (seen.recurring_labels > 2 * seen.lone_labels) return HeaderVerdict::kData;
  return seen.lone_labels > 0 ? HeaderVerdict::kConflicting : HeaderVerdict::kNoEvidence;
}

}  // namespace hfhr::table
