#include "diagnostics/forecast.hpp"

#include <algorithm>
#include <map>

#include "support/statistics.hpp"

namespace hfhr::diagnostics {
namespace {

bool is_placed(const Observation& row) {
  return !std::isnan(row.time + row.value) && row.weight > 0;
}

// What each series had at each time up to some moment, for a unit of exposure.
class KnownValues {
 public:
  KnownValues(const std::vector<Observation>& rows, double until) {
    for (const Observation& row : rows) {
      if (!is_placed(row) || row.time > until) continue;
      series_[row.series][row.time].add(row);
      all_.add(row);
    }
  }

  // Months and rounded fractions differ a little, so it is the mean of the gaps near the median.
  double usual_step() const {
    std::vector<double> gaps;
    for (const auto& [name, rates] : series_) {
      for (auto at = rates.begin(); std::next(at) != rates.end(); ++at)
        gaps.push_back(std::next(at)->first - at->first);
    }
    if (gaps.empty()) return 1;
    std::ranges::sort(gaps);
    const double median = gaps[(gaps.size() - 1) / 2];
    std::erase_if(gaps, [&](double gap) { return std::abs(gap / median - 1) > 0.25; });
    return support::mean(gaps);
  }

  // It looks some seasons further back over a gap, and then settles for the last value. A series
  // with no past gets the mean of all.
  double naive_forecast(const Observation& row, double season, double step) const {
    constexpr int kMostSeasonsSkipped = 8;
    const auto found = series_.find(row.series);
    if (found == series_.end() || std::isnan(row.time)) return all_.for_row(row);
    const std::map<double, Rate>& rates = found->second;
    const auto& [last_time, last] = *rates.rbegin();
    for (int skipped = 0; season > 0 && skipped <= kMostSeasonsSkipped; ++skipped) {
      const double seasons = std::max(1.0, std::ceil((row.time - last_time - step / 2) / season));
      const double wanted = row.time - (seasons + skipped) * season;
      const auto near = rates.lower_bound(wanted - step / 2);
      if (near != rates.end() && near->first <= wanted + step / 2) return near->second.for_row(row);
    }
    return last.for_row(row);
  }

 private:
  struct Rate {
    void add(const Observation& row) {
      total += row.weight * row.value;
      exposure += row.weight * row.exposure;
    }
    double for_row(const Observation& row) const { return total / exposure * row.exposure; }

    double total = 0;
    double exposure = 0;
  };

  std::map<std::string, std::map<double, Rate>> series_;
  Rate all_;
};

// Those that the history covers, shortest first. Numbers do not say which they have, if any, so
// one must have come round often enough not to fit by chance.
std::vector<Forecast::Season> possible_seasons(bool has_dates, double step, double span) {
  std::vector<Forecast::Season> seasons;
  if (has_dates) {
    // A year of whole weeks keeps the day of the week.
    seasons = {{1, "day"},
               {7, "week"},
               step < 8 ? Forecast::Season{364, "52 weeks"} : Forecast::Season{365.2425, "year"}};
  } else {
    for (const int steps : {4, 5, 7, 12, 24, 52, 168, 365})
      seasons.push_back({steps * step, std::to_string(steps) + " steps"});
  }
  const double longest = (span + 1.5 * step) / (has_dates ? 1 : 4);
  std::erase_if(seasons, [&](const Forecast::Season& season) {
    return season.length < 1.5 * step || season.length > longest;
  });
  if (!has_dates || seasons.empty()) seasons.emplace(seasons.begin());
  return seasons;
}

std::pair<double, double> first_and_last_time(const std::vector<Observation>& rows) {
  std::pair range(HUGE_VAL, -HUGE_VAL);
  for (const Observation& row : rows)
    range = {std::fmin(range.first, row.time), std::fmax(range.second, row.time)};
  return range;
}

// The one that best forecasts the known rows from origins in their second half, as far ahead as
// will be asked. So no later row has a say.
Forecast::Season choose_season(const std::vector<Observation>& known, bool has_dates, double step,
                               double last_asked) {
  constexpr int kOrigins = 5;
  // A multiple of the true season does as well but for chance, so a longer one must do better.
  constexpr double kClearGain = 0.8;
  const auto [first, last] = first_and_last_time(known);
  const std::vector<Forecast::Season> seasons = possible_seasons(has_dates, step, last - first);
  const double horizon = std::max(step, last_asked - last);
  std::vector<double> squares(seasons.size());
  for (int trial = 0; trial < kOrigins; ++trial) {
    const double origin = std::lerp(first, last, 0.5 + 0.5 * trial / kOrigins);
    const KnownValues earlier(known, origin);
    for (const Observation& row : known) {
      if (!is_placed(row) || row.time <= origin || row.time > origin + horizon) continue;
      for (std::size_t i = 0; i < seasons.size(); ++i) {
        const double error = earlier.naive_forecast(row, seasons[i].length, step) - row.value;
        squares[i] += row.weight * error * error;
      }
    }
  }
  std::size_t best = 0;
  for (std::size_t i = 1; i < seasons.size(); ++i) {
    if (squares[i] < kClearGain * squares[best]) best = i;
  }
  return seasons[best];
}

}  // namespace

void Forecast::add(const std::vector<Observation>& known, const std::vector<Observation>& later,
                   std::span<const prediction::Prediction> predictions) {
  const auto [start, end] = first_and_last_time(later);
  if (start > end) throw input_error("no row has a time.");
  if (start <= first_and_last_time(known).second)
    throw input_error("some held-out rows are no later than the training rows.");
  const KnownValues values(known, HUGE_VAL);
  if (starts.empty()) {
    step = known.empty() ? KnownValues(later, HUGE_VAL).usual_step() : values.usual_step();
    season = choose_season(known, has_dates, step, end);
    for (const Observation& row : known) {
      if (is_placed(row) && row.time < start) rows.push_back({row});
    }
  }
  starts.push_back(start);
  for (std::size_t i = 0; i < later.size(); ++i) {
    const prediction::Prediction& row = predictions[i];
    const double repeated = values.naive_forecast(later[i], season.length, step);
    model.add(row);
    if (!known.empty())
      naive.add({.observed = row.observed, .weight = row.weight, .mean = repeated});
    if (is_placed(later[i]))
      rows.push_back({later[i], row.mean, row.quantiles.front(), row.quantiles.back(), repeated});
  }
}

}  // namespace hfhr::diagnostics
