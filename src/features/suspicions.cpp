#include "features/suspicions.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <numbers>

#include "support/statistics.hpp"

#include "support/wording.hpp"

#include "features/associations.hpp"
#include "table/words.hpp"

namespace hfhr::features {
namespace {

using Values = std::vector<double>;

constexpr std::size_t kMostRows = 2000;
constexpr std::size_t kFewestRows = 30;

Values values_of(const table::Table& table, const ColumnEncoder& column, const RowList& rows) {
  return column.values_in({table, table.find_column(column.name, "")}, rows);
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
  const auto [correlation, rows] = rank_correlation(x, y);
  return rows < kFewestRows ? 1 : 1 - correlation * correlation;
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

bool is_time(const ColumnEncoder& column) {
  if (column.kind() != kNumberKind.name) return column.kind() == kDateKind.name;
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
  for (const std::size_t i : support::scattered(problem.rows.size(), kMostRows)) {
    rows.push_back(problem.rows[i]);
    y.push_back(problem.targets[i]);
  }
  if (rows.size() < kFewestRows) return {};
  Notes leaks;
  for (const Encoder& encoder : encoding.columns) {
    const ColumnEncoder& column = *encoder;
    if (column.is_group) continue;
    const Values x = values_of(table, column, rows);
    const bool is_ordered = column.is_ordered();
    const bool classifies = problem.response.classifies();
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

Notes find_wrapping(const table::Table& table, const Problem& problem) {
  const auto [least, most] = std::ranges::minmax(problem.targets);
  const auto is_round = [&, low = least, high = most](double period) {
    return high - low > 0.95 * period &&
           (low >= 0 ? high <= period : low >= -period / 2 && high <= period / 2);
  };
  if (problem.response.classifies() ||
      std::ranges::none_of(std::array{360.0, 24.0, 86'400.0, 2 * std::numbers::pi}, is_round))
    return {};
  RowList ends;
  std::vector<bool> is_at_an_end;
  std::vector<bool> is_high;
  for (std::size_t i = 0; i < problem.rows.size(); ++i) {
    const double share = (problem.targets[i] - least) / (most - least);
    is_at_an_end.push_back(share < 0.025 || share > 0.975);
    if (!is_at_an_end.back()) continue;
    ends.push_back(problem.rows[i]);
    is_high.push_back(share > 0.5);
  }
  // The rows at both ends lie together in some column, more than either sort lies apart.
  const std::optional<Gathering> together =
      find_gathering(table, problem.columns, problem.rows, is_at_an_end);
  const auto highs = static_cast<std::size_t>(std::ranges::count(is_high, true));
  if (!together || std::min(highs, ends.size() - highs) < 3 ||
      together->marked <= std::max(highs, ends.size() - highs) + 1)
    return {};
  return {
      {"target-wraps", kCaution,
       say("The target seems to wrap round, as an angle does: rows near {:.3g} and near {:.3g} are "
           "alike. A mean or an interval across that seam is meaningless.",
           least, most),
       "Predict its sine and cosine, or shift it so that the seam lies where there are no rows.",
       problem.response.name}};
}

Notes find_missed_rows(const table::Table& table, const Encoding& encoding, const RowList& rows,
                       const std::vector<bool>& is_missed) {
  const std::optional<Gathering> gathering =
      find_gathering(table, encoding.columns, rows, is_missed);
  if (!gathering || 2 * gathering->marked < gathering->rows) return {};
  const ColumnView cells{table, table.find_column(gathering->column, "")};
  return {{"rows-missed", kUnreliable,
           say("The model is far off on {} training rows that are alike, such as the one with {}.",
               gathering->marked, cells.example(gathering->example)),
           "Train a model of their own for such rows, or try `--likelihood gaussian`.",
           gathering->column}};
}

Notes find_time_order(const table::Table& table, const Problem& problem, const Encoding& encoding) {
  const std::size_t count = problem.rows.size();
  if (count < kFewestRows || !problem.times.empty()) return {};
  for (const Encoder& encoder : encoding.columns) {
    const ColumnEncoder& column = *encoder;
    if (!is_time(column) || !is_in_order(values_of(table, column, problem.rows))) continue;
    const Values ranks = support::ranks_of(problem.targets);
    const double likeness =
        support::correlation(std::span(ranks).first(count - 1), std::span(ranks).last(count - 1));
    return {{"time-order",
             likeness > 0.1 + 3 / std::sqrt(static_cast<double>(count)) ? kCaution : kInfo,
             say("The rows are in the order of {} and were split at random, so the scores "
                 "are those of filling in gaps and not of forecasting.",
                 table::quote(column.name)),
             say("To score a forecast, give `--time {}`.", column.name), column.name}};
  }
  return {};
}

}  // namespace hfhr::features
