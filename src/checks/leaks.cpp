// Ways in which a table can give its answer away, so that held-out scores are a lie.

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <numbers>
#include <regex>

#include "support/statistics.hpp"

#include "support/wording.hpp"

#include "checks/checks.hpp"
#include "checks/limits.hpp"
#include "features/associations.hpp"
#include "features/copies.hpp"
#include "features/matching.hpp"
#include "table/words.hpp"

namespace hfhr::checks {
namespace {

using namespace features;
using Values = std::vector<double>;

constexpr std::size_t kMostRows = 2000;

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
  return rows < kLimits.fewest_rows ? 1 : 1 - correlation * correlation;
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

// A cell that is filled in after the fact: in most rows of one outcome, and in no others.
bool is_filled_after(const Values& x, const Values& y, bool is_ordered) {
  const bool zero_is_empty =
      is_ordered && std::ranges::none_of(x, [](double value) { return std::isnan(value); });
  Values filled;
  for (std::size_t i = 0; i < x.size(); ++i) {
    if (!std::isnan(x[i]) && !(zero_is_empty && x[i] == 0)) filled.push_back(y[i]);
  }
  const auto count = std::ssize(filled);
  const auto alike = filled.empty() ? 0 : std::ranges::count(y, filled[0]);
  return count >= 10 && std::ranges::count(filled, filled[0]) == count && 2 * count >= alike &&
         std::ssize(y) - alike >= 10;
}

std::optional<Severity> leak_in(const Values& x, bool is_ordered, const Values& y,
                                bool are_classes) {
  const double unexplained = is_ordered && !are_classes ? unexplained_by(x, y) : 1;
  if (unexplained < kLimits.given_away || determines(x, y) ||
      (are_classes && is_filled_after(x, y, is_ordered)))
    return kCaution;
  if (unexplained < kLimits.nearly_given_away || (is_ordered && are_classes && separates(x, y)))
    return kInfo;
  return std::nullopt;
}

// Follow-up ends at a time that is fixed in advance, and events do not.
bool ends_like_follow_up(const Values& x, const Values& y, const Values& is_event) {
  Values of_events = x;
  Values of_others = x;
  for (std::size_t i = 0; i < x.size(); ++i) (is_event[i] != 0 ? of_others : of_events)[i] = NAN;
  return unexplained_by(of_events, y) < std::min(0.1, unexplained_by(of_others, y) / 5);
}

Note doubt_of_the_event(const std::string& name, const Message& reason) {
  return {"event-perhaps-reversed", kCaution,
          say("In {}, 1 is taken to mean that the target was observed, though {}.",
              table::quote(name), reason),
          say("If 1 means censored, swap 1 and 0. If not, the command's event can be named {}=1.",
              name),
          name};
}

}  // namespace

Notes find_leaks(const table::Table& table, const Problem& problem, const Encoding& encoding) {
  const Response& response = problem.response;
  const Response::Columns at = match_columns(encoding, table).response;
  RowList rows;
  Values y;
  Values is_event;
  for (const std::size_t i : support::scattered(problem.rows.size(), kMostRows)) {
    rows.push_back(problem.rows[i]);
    y.push_back(problem.targets[i]);
    if (at.event)
      is_event.push_back(side_of(response.censoring_at(table, at, rows.back())) > 0 ? 0 : 1);
  }
  Notes leaks;
  bool may_be_reversed = at.event && response.event_label.empty();
  const auto doubt = [&](const Message& reason) {
    if (std::exchange(may_be_reversed, false))
      leaks.push_back(doubt_of_the_event(response.event_name, reason));
  };
  const std::regex censored(
      "(^|[^a-z])cens|censor|cnsr|^(is|has|still)?[ "
      "_.]?(alive|survived|active|still|running|ongoing|lost)");
  if (std::regex_search(table::fold(response.event_name), censored))
    doubt("the name suggests that it means censored");
  if (rows.size() < kLimits.fewest_rows) return leaks;
  Values ends;
  for (std::size_t i = 0; i < is_event.size(); ++i) {
    if (is_event[i] != 0) ends.push_back(y[i]);
  }
  if (ends.size() >= 10 && support::sample_quantile(ends, 0.1) == std::ranges::max(y))
    doubt("nearly all such rows end at the last time, as follow-up does");
  for (const Encoder& column : encoding.columns) {
    if (column->is_group) continue;
    const Values x = values_of(table, *column, rows);
    const auto add = [&](std::optional<Severity> severity, const char* answer) {
      if (!severity) return;
      leaks.push_back(
          {"leak", *severity,
           say("The column {} {}gives the {} away by itself.", table::quote(column->name),
               severity == kInfo ? "all but " : "", answer),
           say("If it will not be known when you predict, train with `--drop {}`.", column->name),
           column->name});
    };
    add(leak_in(x, column->is_ordered(), y, response.classifies()), "target");
    if (!at.event) continue;
    add(leak_in(x, column->is_ordered(), is_event, true), "event");
    if (column->is_ordered() && ends_like_follow_up(x, y, is_event))
      doubt(say("such rows end at a time that {} all but fixes, as follow-up does",
                table::quote(column->name)));
  }
  return leaks;
}

Notes find_shared_rows(const Problem& problem, const Dataset& train, const Dataset* test) {
  Notes notes;
  const std::vector<std::size_t>& groups = problem.groups;
  std::size_t copies = 0;
  for (std::size_t i = 0; i < groups.size() && problem.groups_are_copies; ++i)
    copies += groups[i] != i ? 1 : 0;
  if (static_cast<double>(copies) > kLimits.copies * static_cast<double>(groups.size())) {
    notes.push_back({"many-copies", kCaution,
                     say("Of the {} rows, {} are copies, which makes the model too sure of itself.",
                         groups.size(), copies),
                     "Remove the copies, unless each is a separate observation."});
  }
  if (const std::size_t repeated = test != nullptr ? count_repeated(train, *test) : 0;
      repeated > 0) {
    notes.push_back(
        {"test-copies",
         static_cast<double>(repeated) > kLimits.test_copies * static_cast<double>(test->size())
             ? kCaution
             : kInfo,
         say("Of the {} held-out rows, {} are copies of training rows, which flatters the scores.",
             test->size(), repeated),
         "<<Take them out of `--test-data`.||>>"});
  }
  return notes;
}

Notes find_time_order(const table::Table& table, const Problem& problem, const Encoding& encoding) {
  const std::size_t count = problem.rows.size();
  if (count < kLimits.fewest_rows || !problem.times.empty()) return {};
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

}  // namespace hfhr::checks
