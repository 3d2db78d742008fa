#include "report/forecast_section.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <map>

#include "table/calendar.hpp"
#include "table/date.hpp"

namespace hfhr::report {
namespace {

using diagnostics::Forecast;
using ForecastRows = std::vector<const Forecast::Row*>;

// A chart has room for so many times of a forecast, after half as many of history.
constexpr std::size_t kMostTimes = 100;
constexpr std::size_t kMostSeries = 4;

const char* naive_name(const Forecast& forecast) {
  return forecast.season.length > 0 ? "seasonal naive" : "naive";
}

// At whole seconds, hours, days, Mondays, months or years.
std::vector<Axis::Tick> date_ticks(double first, double last) {
  constexpr double kHour = 1.0 / 24;
  constexpr double kMonth = 365.2425 / 12;
  constexpr std::array kGaps{kHour / 3600, kHour / 360,  kHour / 60,     kHour / 12,  kHour / 4,
                             kHour,        3 * kHour,    6 * kHour,      12 * kHour,  1.0,
                             2.0,          7.0,          14.0,           kMonth,      2 * kMonth,
                             3 * kMonth,   6 * kMonth,   12 * kMonth,    24 * kMonth, 60 * kMonth,
                             120 * kMonth, 600 * kMonth, 12'000 * kMonth};
  const double gap = *std::find_if(kGaps.begin(), kGaps.end() - 1, [&](double days) {
    return last - first <= (days < 1 ? 5 : 8) * days;
  });
  const double monday = gap < kMonth ? 4 : 0;
  const std::size_t letters = gap > 6 * kMonth ? 4 : gap >= kMonth ? 7 : gap < kHour / 60 ? 19 : 16;
  std::vector<Axis::Tick> ticks;
  const double before = std::floor((first - monday) / gap);
  for (int i = 0; i < 10; ++i) {
    double date = monday + (before + i) * gap;
    if (gap >= kMonth) date = table::first_day<false>(date + kMonth / 2);
    std::string label = table::date_text(date).substr(0, letters);
    std::ranges::replace(label, 'T', ' ');
    if (date >= first && date <= last) ticks.push_back({date, label});
  }
  return ticks;
}

// The distinct times of the rows that were forecast, or else of the others, in order.
std::vector<double> times_of(const ForecastRows& rows, bool are_forecast) {
  std::vector<double> times;
  for (const Forecast::Row* row : rows) {
    if (std::isnan(row->mean) != are_forecast) times.push_back(row->time);
  }
  std::ranges::sort(times);
  times.erase(std::unique(times.begin(), times.end()), times.end());
  return times;
}

// Rows before `start` are drawn as history. Each point is the mean of the rows of one time, or of
// one `stretch` of time if that is not 0.
Chart time_chart(const Forecast& forecast, const ForecastRows& rows, double start, double stretch) {
  struct Sums {
    double weight = 0;
    double time = 0;
    double value = 0;
    double mean = 0;
    double low = 0;
    double high = 0;
    double naive = 0;
  };
  std::map<double, Sums> points;
  for (const Forecast::Row* row : rows) {
    Sums& sums =
        points[stretch > 0 ? std::floor((row->time - start) / stretch + 1e-6) : row->time - start];
    const double weight = row->weight;
    sums = {sums.weight + weight,
            sums.time + weight * row->time,
            sums.value + weight * row->value,
            sums.mean + weight * row->mean,
            sums.low + weight * row->low,
            sums.high + weight * row->high,
            sums.naive + weight * row->naive};
  }
  // A row's interval says little of a mean of rows. A few repeats, as when clocks change, may pass.
  const bool has_band = 10 * points.size() > 9 * rows.size();
  Series model{has_band ? "forecast, with its 90% interval" : "forecast", Mark::kLineAndPoints};
  Series observed{"observed", Mark::kLineAndPoints};
  Series naive{naive_name(forecast), Mark::kLine};
  for (const auto& [place, sums] : points) {
    const double time = sums.time / sums.weight;
    observed.add(time, sums.value / sums.weight);
    if (place < 0) continue;
    model.add(time, sums.mean / sums.weight);
    naive.add(time, sums.naive / sums.weight);
    if (!has_band) continue;
    model.low.push_back(sums.low / sums.weight);
    model.high.push_back(sums.high / sums.weight);
  }
  // A line through one point would not show.
  if (model.x.size() > 1) model.mark = has_band ? Mark::kBand : Mark::kLine;
  if (naive.x.size() == 1) naive.mark = Mark::kPoints;
  Chart chart{.x_label = forecast.time_name, .series = {model, observed}, .is_wide = true};
  if (forecast.naive.rows() > 0) chart.series.push_back(naive);
  if (forecast.has_dates) chart.x_ticks = date_ticks(observed.x.front(), observed.x.back());
  // An interval that reaches far beyond all else runs off the chart.
  const double least = std::min(std::ranges::min(observed.y), std::ranges::min(model.y));
  const double most = std::max(std::ranges::max(observed.y), std::ranges::max(model.y));
  if (most > least) {
    chart.y_limit = most + (most - least) / 2;
    chart.y_floor = least - (most - least) / 2;
  }
  for (const double first : forecast.starts) {
    if (first < start || first > observed.x.back() || forecast.naive.rows() == 0) continue;
    const double origin = first - forecast.step / 2;
    chart.series.push_back(
        {first == start ? "origin" : "", Mark::kReference, false, {origin, origin}, {least, most}});
  }
  return chart;
}

// All series and all origins, in stretches long enough that short seasons do not blur them.
Chart overview_chart(const Forecast& forecast, ForecastRows rows, std::size_t series) {
  const std::vector<double> times = times_of(rows, true);
  const double start = forecast.starts.front();
  const double span = std::max(times.back() - start, 24 * forecast.step);
  double stretch = 0;
  if (times.size() > kMostTimes) {
    const double rough = span / 80;
    double unit = forecast.step;
    if (forecast.has_dates && rough > 0.25 && unit < 7) unit = rough > 1 ? 7 : 1;
    if (!forecast.has_dates && forecast.season.length < span / 12)
      unit = std::max(unit, forecast.season.length);
    stretch = std::ceil(rough / unit) * unit;
  }
  // As much history as forecast. A part of a stretch at either end would stand out by its season.
  const double ahead = times.back() - start + forecast.step;
  const double reach = stretch > 0 ? std::max(1.0, std::floor(ahead / stretch + 1e-6)) * stretch
                                   : span + forecast.step;
  std::erase_if(rows, [&](const Forecast::Row* row) {
    return std::abs(row->time - start + forecast.step / 2) > reach;
  });
  Chart chart = time_chart(forecast, rows, start, stretch);
  chart.title =
      series > 1 ? fmt::format("The mean of all {} series", series) : "The whole forecast";
  if (stretch > 0) {
    chart.title +=
        forecast.has_dates
            ? fmt::format(", averaged over {} day{}", brief(stretch), stretch == 1 ? "" : "s")
            : fmt::format(", averaged over stretches of {}", brief(stretch));
  }
  return chart;
}

// One series, time by time. If there is no room for all, it is what follows the last origin.
Chart close_chart(const Forecast& forecast, ForecastRows rows, const std::string& series) {
  std::vector<double> times = times_of(rows, true);
  const bool is_cut = times.size() > kMostTimes;
  const double start =
      *std::prev(std::ranges::upper_bound(forecast.starts, is_cut ? times.back() : times.front()));
  std::vector<double> history = times_of(rows, false);
  const auto first = std::ranges::lower_bound(times, start);
  history.insert(history.end(), times.begin(), first);
  times.erase(times.begin(), first);
  const double from =
      history.empty() ? start : history[history.size() - std::min(history.size(), kMostTimes / 2)];
  const double to = times[std::min(times.size(), kMostTimes) - 1];
  std::erase_if(rows, [&](const Forecast::Row* row) { return row->time < from || row->time > to; });
  Chart chart = time_chart(forecast, rows, start, 0);
  chart.title = (series.empty() ? "The forecast" : shorten(series, 40)) +
                (is_cut ? ", just after the last origin" : "") +
                (chart.series[0].low.empty() ? ": the mean of the rows at each time" : "");
  return chart;
}

}  // namespace

std::string forecast_text(const Forecast& forecast) {
  if (forecast.naive.rows() == 0) return "";
  const double model = forecast.model.rmse();
  const double naive = forecast.naive.rmse();
  return fmt::format(
      "A {} forecast, which repeats the last {} known at {} origin, has an RMSE of {}. The "
      "model's is {}{}.",
      naive_name(forecast), forecast.season.name, forecast.starts.size() > 1 ? "each" : "the",
      brief(naive), brief(model),
      model < naive ? fmt::format(", which is {} less", percent(1 - model / naive))
                    : ", so on these rows it does no better");
}

void add_forecast(Page& page, const Forecast& forecast, const std::string& target) {
  ForecastRows all;
  std::map<std::string, ForecastRows> by_series;
  std::map<std::string, double> totals;
  for (const Forecast::Row& row : forecast.rows) {
    all.push_back(&row);
    by_series[row.series].push_back(&row);
    if (!std::isnan(row.mean)) totals[row.series] += row.weight * row.value;
  }
  if (totals.empty()) return;
  std::vector<std::pair<std::string, double>> by_size(totals.begin(), totals.end());
  std::ranges::stable_sort(by_size, std::greater(), &std::pair<std::string, double>::second);

  std::vector<Chart> charts;
  if (by_size.size() > 1 || times_of(all, true).size() > kMostTimes)
    charts.push_back(overview_chart(forecast, all, by_series.size()));
  const std::size_t shown = std::min(by_size.size(), kMostSeries);
  for (std::size_t i = 0; i < shown; ++i) {
    const std::string& series = by_size[i == 0 ? 0 : i * (by_size.size() - 1) / (shown - 1)].first;
    charts.push_back(close_chart(forecast, by_series[series], series));
  }
  for (Chart& chart : charts) chart.y_label = target;
  page.heading("The forecast against time");
  if (forecast.naive.rows() > 0) {
    page.paragraph(
        "Each forecast learned only from rows before its origin. The model is also given the "
        "other columns of each later row, which the naive forecast is not.");
  }
  if (shown < by_size.size()) {
    page.paragraph(fmt::format(
        "Of the {} series that were forecast, {} are drawn: those with the largest and the "
        "smallest total, and some evenly spaced between them.",
        by_size.size(), shown));
  }
  page.figure("forecast", charts);
}

}  // namespace hfhr::report
