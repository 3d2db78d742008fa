#include "features/suspicions.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "support/statistics.hpp"
#include "support/text.hpp"
#include "support/wording.hpp"
#include "table/cells.hpp"
#include "table/labels.hpp"
#include "table/words.hpp"

namespace hfhr::features {
namespace {

using table::ColumnKind;
using Values = std::vector<double>;

constexpr std::size_t kMostRows = 2000;
constexpr std::size_t kFewestRows = 30;

// A number, a date or a label's code for each row; NaN where it is missing.
Values values_of(const table::Table& table, const ColumnEncoding& how,
                 const std::vector<std::size_t>& rows) {
  const std::size_t column = table.find_column(how.name, "");
  Values values;
  if (how.kind == ColumnKind::kCategory) {
    for (const std::size_t code : collect_labels(table, column, rows).codes)
      values.push_back(code == table::kNoLabel ? NAN : static_cast<double>(code));
    return values;
  }
  for (const std::size_t row : rows) {
    values.push_back(how.kind == ColumnKind::kDate ? date_at(table, row, column, how.date_order)
                                                   : table.column(column).cells[row].value());
  }
  return values;
}

// Whether rows with one value of x have one target, with enough such rows to tell.
bool determines(const Values& x, const Values& y) {
  std::map<double, double> target_of;
  std::map<double, std::size_t> repeats;
  std::size_t repeated = 0;
  for (std::size_t i = 0; i < x.size(); ++i) {
    const auto [entry, is_new] = target_of.try_emplace(std::isnan(x[i]) ? HUGE_VAL : x[i], y[i]);
    if (entry->second != y[i]) return false;
    if (is_new) continue;
    ++repeats[y[i]];
    ++repeated;
  }
  // The repeats of one common target would agree by chance.
  std::size_t commonest = 0;
  for (const auto& entry : repeats) commonest = std::max(commonest, entry.second);
  return 4 * repeated >= 3 * x.size() && repeated - commonest >= 5;
}

// The share of the variance of the target's ranks that those of x leave unexplained.
double unexplained_by(const Values& x, const Values& y) {
  Values present;
  Values targets;
  for (std::size_t i = 0; i < x.size(); ++i) {
    if (std::isnan(x[i])) continue;
    present.push_back(x[i]);
    targets.push_back(y[i]);
  }
  if (present.size() < kFewestRows) return 1;
  return 1 -
         std::pow(support::correlation(support::ranks_of(present), support::ranks_of(targets)), 2);
}

// Whether each class keeps to a range of x of its own.
bool separates(const Values& x, const Values& y) {
  std::vector<std::pair<double, double>> sorted;
  for (std::size_t i = 0; i < x.size(); ++i)
    sorted.emplace_back(std::isnan(x[i]) ? HUGE_VAL : x[i], y[i]);
  std::ranges::sort(sorted);
  std::map<double, std::size_t> sizes;
  for (std::size_t i = 0; i < sorted.size(); ++i) {
    const bool changes = i > 0 && sorted[i].second != sorted[i - 1].second;
    if (changes && (sorted[i].first == sorted[i - 1].first || sizes.contains(sorted[i].second)))
      return false;
    ++sizes[sorted[i].second];
  }
  return sizes.size() > 1 &&
         std::ranges::all_of(sizes, [](const auto& entry) { return entry.second >= 5; });
}

bool is_in_order(const Values& values) {
  std::size_t rises = 0;
  std::size_t falls = 0;
  for (std::size_t i = 1; i < values.size(); ++i) {
    rises += values[i] > values[i - 1] ? 1 : 0;
    falls += values[i] < values[i - 1] ? 1 : 0;
  }
  // Several series, one after the other, each start again.
  return std::max(rises, falls) >= std::max<std::size_t>(4, 8 * std::min(rises, falls));
}

bool is_time(const ColumnEncoding& column) {
  if (column.kind != ColumnKind::kNumber) return column.kind == ColumnKind::kDate;
  std::string word;
  for (const char c : table::fold(column.name) + ' ') {
    if (c >= 'a' && c <= 'z') {
      word += c;
      continue;
    }
    for (const char* unit :
         {"t", "time", "timestamp", "date", "day", "week", "month", "quarter", "year", "period"}) {
      if (word == unit) return true;
    }
    word.clear();
  }
  return false;
}

}  // namespace

Notes find_leaks(const table::Table& table, const Problem& problem, const Encoding& encoding) {
  std::vector<std::size_t> rows;
  Values y;
  for (const std::size_t i : support::evenly_spaced(problem.rows.size(), kMostRows)) {
    rows.push_back(problem.rows[i]);
    y.push_back(problem.targets[i]);
  }
  if (rows.size() < kFewestRows) return {};
  Notes leaks;
  for (const ColumnEncoding& column : encoding.columns) {
    const Values x = values_of(table, column, rows);
    const bool is_ordered = column.kind != ColumnKind::kCategory;
    const bool classifies = problem.task == Task::kClassification;
    const double unexplained = is_ordered && !classifies ? unexplained_by(x, y) : 1;
    const bool is_strong = unexplained < 1e-4 || determines(x, y);
    if (!is_strong && !(unexplained < 4e-3) && !(is_ordered && classifies && separates(x, y)))
      continue;
    leaks.push_back(
        {"leak", is_strong ? kCaution : kInfo,
         say("The column {} {} by itself.", table::quote(column.name),
             is_strong ? "gives the target away" : "all but gives the target away"),
         say("If it will not be known when you predict, train with `--drop {}`.", column.name),
         column.name});
  }
  return leaks;
}

Notes find_time_order(const table::Table& table, const Problem& problem, const Encoding& encoding) {
  const std::size_t count = problem.rows.size();
  if (count < kFewestRows) return {};
  for (const ColumnEncoding& column : encoding.columns) {
    if (!is_time(column) || !is_in_order(values_of(table, column, problem.rows))) continue;
    const Values ranks = support::ranks_of(problem.targets);
    const double likeness =
        support::correlation(std::span(ranks).first(count - 1), std::span(ranks).last(count - 1));
    return {{"time-order",
             likeness > 0.1 + 3 / std::sqrt(static_cast<double>(count)) ? kCaution : kInfo,
             say("The rows are in the order of {} and were split at random, so the scores "
                 "are those of filling in gaps and not of forecasting.",
                 table::quote(column.name)),
             "To score a forecast, <<put the latest rows in a file of their own and give it as "
             "`--test-data`||fit on the earlier rows and predict the latest>>.",
             column.name}};
  }
  return {};
}

}  // namespace hfhr::features
