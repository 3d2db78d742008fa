#include "features/readings.hpp"

#include <algorithm>
#include <array>
#include <unordered_set>

#include "support/text.hpp"
#include "support/wording.hpp"
#include "table/column_cleaner.hpp"
#include "table/words.hpp"

namespace hfhr::features {
namespace {

using namespace table;

bool names_a_postal_code(const std::string& name) {
  std::string letters = fold(name);
  std::erase_if(letters, [](char c) { return !is_letter(c); });
  return std::ranges::any_of(
      std::array{"zip", "zipcode", "postcode", "postalcode", "plz", "fips", "pincode"},
      [&](const char* word) { return letters.ends_with(word); });
}

// Whether whole numbers are labels. Those of one width with leading zeros are, if they repeat and
// are no times of day. Where that is in doubt, it leaves a hint.
bool holds_codes(const Table& table, std::size_t column, Notes& notices) {
  const Column& source = table.column(column);
  const std::string& name = table.names()[column];
  const bool is_postal = names_a_postal_code(name);
  if (!source.padded && !is_postal) return false;
  std::unordered_set<double> distinct;
  std::unordered_set<std::size_t> widths;
  std::size_t count = 0;
  bool are_times = true;
  std::string example;
  for (std::size_t row = 0; row < table.rows(); ++row) {
    if (source.cells[row].is_word()) return false;
    if (!source.cells[row].is_number()) continue;
    const std::string text = table.cell(row, column);
    if (!all_digits(text)) return false;
    if (example.empty() || (text[0] == '0' && example[0] != '0')) example = text;
    distinct.insert(source.cells[row].value());
    widths.insert(text.size());
    ++count;
    are_times = are_times && text.size() == 4 && text.substr(0, 2) <= "24" && text[2] < '6';
  }
  if (example.size() < 3 || are_times) return false;
  const bool is_sure = source.padded && widths.size() == 1 && count >= 3 * distinct.size();
  notices.push_back(
      {"reading", kInfo,
       is_sure
           ? say("{} holds codes such as {}, and is read as a category (see `--numeric`).",
                 quote(name), quote(example))
           : say("{} is read as numbers. If values such as {} are codes, give `--categorical {}`.",
                 quote(name), quote(example), name)});
  return is_sure;
}

Reading read_target(ColumnCleaner& cleaner, const ColumnRoles& given, bool is_plain) {
  if (given.task == "classification") return {};
  const bool is_regression = is_plain || given.task == "regression";
  cleaner.read_marks(is_regression);
  if (is_regression || cleaner.count_distinct_words() > kManyValues) {
    if (const auto clock = cleaner.read_durations()) return {.is_duration = true, .clock = *clock};
  }
  if (is_plain) return {};
  return {.guesses_codes = true, .codes = cleaner.find_codes()};
}

Reading read_feature(ColumnCleaner& cleaner, const ColumnRoles& given, bool is_plain) {
  cleaner.read_marks(is_plain);
  if (!is_plain && cleaner.read_periods()) return {};
  if (given.date_order.empty()) cleaner.refuse_short_years_first();
  cleaner.infer_date_order();
  // Times of day serve better as dates, which know that midnight follows the evening.
  if (is_plain ||
      (cleaner.has_other_than_times() && cleaner.count_distinct_words() > kManyValues)) {
    if (const auto clock = cleaner.read_durations()) return {.is_duration = true, .clock = *clock};
  }
  if (is_plain) cleaner.require_numbers();
  return {.guesses_codes = !is_plain};
}

}  // namespace

void read_columns(Table& table, const ColumnRoles& given, Problem& problem) {
  const std::vector<std::size_t> plain = table.find_columns(given.numeric, "`--numeric`");
  for (std::size_t column = 0; column < table.names().size(); ++column) {
    Role& role = problem.roles[column];
    Reading& reading = problem.readings[column];
    if (role != Role::kFeature) continue;
    ColumnCleaner cleaner(table, column, problem.notices);
    const bool is_plain = std::ranges::count(plain, column) > 0;
    if (column == problem.target_column) {
      reading = read_target(cleaner, given, is_plain);
      continue;
    }
    reading = read_feature(cleaner, given, is_plain);
    if (!reading.guesses_codes) continue;
    if (holds_codes(table, column, problem.notices)) {
      role = Role::kCategorical;
    } else {
      reading.codes = cleaner.find_codes();
    }
  }
}

void read_as_in_training(Table& table, std::size_t column, const KnownColumn& known,
                         const MissingMarks& missing, Notes& notices) {
  ColumnCleaner cleaner(table, column, notices);
  if (known.kind == ColumnKind::kCategory) cleaner.read_missing_as_labels(known.labels);
  cleaner.blank(missing);
  if (known.kind == ColumnKind::kCategory) return;
  if (known.reading.is_duration) cleaner.read_each_duration(known.reading.clock);
  cleaner.read_marks(true);
  if (known.kind == ColumnKind::kNumber && known.reading.guesses_codes)
    cleaner.blank_codes(known.reading.codes, known.least, known.most);
}

std::size_t apply_given_reading(Table& table, const std::vector<std::string>& missing,
                                const std::string& date_order) {
  const MissingMarks marks(missing);
  Notes no_notices;
  std::size_t blanked = 0;
  for (std::size_t column = 0; column < table.names().size(); ++column) {
    ColumnCleaner cleaner(table, column, no_notices);
    blanked += cleaner.blank(marks);
    if (!date_order.empty())
      cleaner.set_date_order(date_order == "day-first" ? DateOrder::kDayFirst
                                                       : DateOrder::kMonthFirst);
  }
  return blanked;
}

}  // namespace hfhr::features
