#include "fitting/misfits.hpp"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <map>
#include <numeric>
#include <span>

#include "support/statistics.hpp"
#include "support/text.hpp"

namespace hfhr::fitting {
namespace {

using table::quote;

/// Standard errors. Several columns or parts of the rows are tried.
constexpr double kBeyondChance = 4;

// The positions of `keys`, from the least key to the greatest.
std::vector<std::size_t> order_of(const std::vector<double>& keys) {
  std::vector<std::size_t> order(keys.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](std::size_t i) { return keys[i]; });
  return order;
}

// A group's effect is assumed to be unrelated to the inputs. If sicker patients get higher doses it
// is not, and the model takes the slope between patients for that within each.
void check_groups(const table::Table& table, const EncodedSplit& data,
                  const std::vector<Miss>& misses, Notes& notes) {
  const auto group =
      std::ranges::find_if(data.encoding.columns, &features::ColumnEncoder::is_group);
  if (group == data.encoding.columns.end() || (*group)->is_of_other_inputs) return;
  const features::Dataset& train = data.train;
  const table::ColumnView labels{table, table.find_column((*group)->name, "")};
  std::map<std::uint64_t, std::vector<std::size_t>> members;
  for (std::size_t i = 0; i < train.size(); ++i) members[labels.key(train.rows[i])].push_back(i);

  const std::vector<features::Feature> features = data.encoding.features();
  for (std::size_t input = 0; input < train.numbers; ++input) {
    if (features[input].origin.is_curve) continue;
    double sum = 0;
    double variance = 0;
    for (const auto& member : members) {
      const std::vector<std::size_t>& rows = member.second;
      const auto x = [&](std::size_t row) {
        return train.inputs(row, 1).x[input] - train.inputs(rows[0], 1).x[input];
      };
      double mean = 0;
      for (const std::size_t row : rows) mean += x(row) / static_cast<double>(rows.size());
      double own = 0;
      for (const std::size_t row : rows)
        own += (x(row) - mean) * misses[row].error / misses[row].sd;
      sum += own;
      variance += own * own;
    }
    if (!(std::abs(sum) > kBeyondChance * std::sqrt(variance))) continue;
    const std::string& column = features[input].column;
    notes.push_back({"within-groups-differs", kCaution,
                     say("Within a group, the target does not go with {} as the model says. The "
                         "groups probably differ in it for reasons that also move the target.",
                         quote(column)),
                     say("Add a column with each group's mean of {}.", quote(column)), column});
    return;
  }
}

void check_exposure(const EncodedSplit& data, const std::vector<Miss>& misses, Notes& notes) {
  const std::vector<std::size_t> order = order_of(data.train.exposures);
  const std::size_t count = order.size() / 4;
  for (const bool is_least : {true, false}) {
    double observed = 0;
    double error = 0;
    double variance = 0;
    for (const std::size_t row :
         is_least ? std::span(order).first(count) : std::span(order).last(count)) {
      const double weight = data.train.y[row].weight;
      observed += weight * data.train.observed[row];
      error += weight * misses[row].error;
      variance += std::pow(weight * misses[row].sd, 2);
    }
    if (!(std::abs(error) > std::max(kBeyondChance * std::sqrt(variance), 0.2 * observed)))
      continue;
    const std::string& column = data.encoding.response.exposure.name;
    notes.push_back({"not-proportional", kCaution,
                     say("The target is not in proportion to {}: the quarter of the rows with the "
                         "{} of it total {}, where the model expects {}.",
                         quote(column), is_least ? "least" : "most", support::readable(observed),
                         support::readable(observed - error)),
                     say("Leave {} out, so that the column is an input like any other.",
                         data.encoding.response.exposure.option()),
                     column});
    return;
  }
}

// The laws of a rate have light tails, and amounts of money often do not. If the law is right, the
// log of a row's chance of being exceeded lies below any small limit by an exponential amount.
void check_tail(const prediction::Predictor& predictor, const features::Dataset& train,
                Notes& notes) {
  constexpr double kTail = 0.02;
  constexpr std::size_t kMostTailRows = 1000;
  std::vector<std::size_t> positive;
  for (std::size_t i = 0; i < train.size(); ++i) {
    if (train.observed[i] > 0) positive.push_back(i);
  }
  std::vector<std::size_t> chosen = support::scattered(positive.size(), kMostTailRows);
  for (std::size_t& i : chosen) i = positive[i];
  double excess = 0;
  predictor.run(train.at(chosen), {.scores = true, .above = {0}},
                [&](const prediction::Prediction& row) {
                  const double chance = std::max(1e-12, (1 - row.below) / row.chances[0]);
                  excess += std::max(0.0, std::log(kTail / chance));
                });
  const double expected = kTail * static_cast<double>(chosen.size());
  if (!(excess > expected + 3 * std::sqrt(2 * expected + 1))) return;
  notes.push_back({"tail-too-light", kCaution,
                   "The largest targets are more extreme than the model allows. Its chances of "
                   "large values, and its high quantiles, are too low.",
                   say("For those, leave {} out, so that the model follows the long tail.",
                       predictor.model().encoding.response.exposure.option())});
}

// Heavy tails take a jump in the last few rows for noise, and the forecast goes on from before it.
void check_latest(const std::vector<double>& times, const std::vector<Miss>& misses, Notes& notes) {
  constexpr std::size_t kLatestTimes = 3;
  std::vector<double> sizes(misses.size());
  std::ranges::transform(misses, sizes.begin(), [](Miss miss) { return std::abs(miss.error); });
  const double far = 6 * support::sample_quantile(sizes, 0.5);
  std::vector<std::size_t> order = order_of(times);
  std::vector<double> sides;
  for (std::size_t seen = 0; !order.empty() && seen < kLatestTimes;) {
    const std::size_t row = order.back();
    order.pop_back();
    sides.push_back(sizes[row] > std::max(far, 1.5 * misses[row].sd)
                        ? std::copysign(1.0, misses[row].error)
                        : 0);
    seen += order.empty() || times[order.back()] != times[row] ? 1 : 0;
  }
  if (!(std::abs(support::mean(sides)) > 0.8)) return;
  notes.push_back({"latest-missed", kCaution,
                   say("The latest training rows all lie far {} their predictions. If that change "
                       "lasts, the forecasts are wrong.",
                       support::mean(sides) > 0 ? "above" : "below"),
                   "If it lasts, add a column that is 1 from the change on, and 0 before."});
}

// A date's cycles are smooth, so heavy tails take a short yearly peak for noise. Neighbouring days
// often miss together, so a week is compared with the other weeks, and must miss year after year.
void check_season(const table::ColumnView& cells, const std::vector<double>& dates,
                  const std::vector<Miss>& misses, Notes& notes) {
  using namespace std::chrono;
  constexpr std::size_t kFewestRows = 3;
  // By the week of the year, and then by the year.
  std::map<std::pair<int, int>, std::vector<double>> weeks;
  for (std::size_t i = 0; i < dates.size(); ++i) {
    if (std::isnan(dates[i]) || !(misses[i].sd > 0)) continue;
    const sys_days day{days(static_cast<int>(std::floor(dates[i])))};
    const year its_year = year_month_day(day).year();
    const auto week = static_cast<int>((day - sys_days(its_year / 1 / 1)).count() / 7);
    weeks[{week, static_cast<int>(its_year)}].push_back(misses[i].error / misses[i].sd);
  }
  std::map<int, std::vector<double>> by_year;
  std::vector<double> sizes;
  for (const auto& [when, deviates] : weeks) {
    if (deviates.size() < kFewestRows) continue;
    sizes.push_back(std::abs(by_year[when.first].emplace_back(support::mean(deviates))));
  }
  if (sizes.empty()) return;
  const double far = std::max(1.0, 4 * support::sample_quantile(sizes, 0.5));
  for (const auto& [week, years] : by_year) {
    for (const double side : {1, -1}) {
      const auto missed = std::ranges::count_if(years, [&](double z) { return side * z > far; });
      if (missed < 2 || 3 * missed < 2 * std::ssize(years)) continue;
      notes.push_back(
          {"season-missed", kCaution,
           say("In {} of {} years, the training rows in week {} of the year lie far {} "
               "their predictions. Forecasts for that week will be wrong too.",
               missed, years.size(), week + 1, side > 0 ? "above" : "below"),
           "Add a column that is 1 on the days of that holiday or season, and 0 on others.",
           cells.name()});
      return;
    }
  }
}

// The longest follow-up of the whole table says nothing of a level that was watched only briefly.
void check_follow_up(const table::Table& table, const EncodedSplit& data, Notes& notes) {
  constexpr std::size_t kFewestRows = 10;
  const features::Dataset& train = data.train;
  std::vector<double> events;
  for (std::size_t i = 0; i < train.size(); ++i) {
    if (side_of(train.censoring_of(i)) <= 0) events.push_back(train.observed[i]);
  }
  const double usual = support::sample_quantile(events, 0.5);
  for (const features::Encoder& column : data.encoding.columns) {
    if (column->is_group) continue;
    const table::ColumnView cells{table, table.find_column(column->name, "")};
    std::map<std::uint64_t, std::vector<std::size_t>> levels;
    for (std::size_t i = 0; i < train.size(); ++i) levels[cells.key(train.rows[i])].push_back(i);
    for (const auto& [key, rows] : levels) {
      const auto is_brief = [&](std::size_t i) {
        return side_of(train.censoring_of(i)) > 0 && train.observed[i] < usual;
      };
      if (rows.size() < kFewestRows || !std::ranges::all_of(rows, is_brief)) continue;
      notes.push_back(
          {"brief-follow-up", kCaution,
           say("The {} rows like the one with {} are all censored before {}, the usual time of an "
               "event. What is predicted for them later on is a guess.",
               rows.size(), cells.example(train.rows[rows[0]]), support::readable(usual)),
           "For such rows, rely only on chances within the time that they were watched.",
           column->name});
      return;
    }
  }
}

}  // namespace

Notes find_misfits(const table::Table& table, const EncodedSplit& data,
                   const std::vector<double>& times, const prediction::Predictor& predictor,
                   const std::vector<Miss>& misses) {
  const features::Response& response = data.encoding.response;
  Notes notes;
  if (response.is_censored_above) check_follow_up(table, data, notes);
  // A censored row's error is not known.
  if (response.classifies() || response.is_censored()) return notes;
  check_groups(table, data, misses, notes);
  if (response.exposure) {
    check_exposure(data, misses, notes);
    check_tail(predictor, data.train, notes);
  }
  if (!times.empty()) check_latest(times, misses, notes);
  for (const features::Encoder& column : data.encoding.columns) {
    if (column->kind() != features::kDateKind.name) continue;
    const table::ColumnView cells{table, table.find_column(column->name, "")};
    check_season(cells, column->values_in(cells, data.train.rows), misses, notes);
  }
  return notes;
}

}  // namespace hfhr::fitting
