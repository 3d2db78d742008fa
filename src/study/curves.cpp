#include "study/curves.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "fitting/recipe.hpp"
#include "hfhr/error.hpp"
#include "report/train_page.hpp"
#include "support/statistics.hpp"
#include "support/text.hpp"

namespace hfhr::study {

using diagnostics::TracePoint;

std::optional<TracePoint> Curve::settles_within(double low, double high) const {
  const auto outside = std::find_if(trace.rbegin(), trace.rend(), [&](const TracePoint& point) {
    return !(point.train_nll >= low && point.train_nll <= high);
  });
  if (diverged || outside == trace.rbegin()) return std::nullopt;
  return *outside.base();
}

Curve CurveRunner::run(const Settings& settings, const Watch& watch) const {
  fitting::Driver fit(fitting::Plan(fitting::recipe_for(settings, data_.shape())), data_, pool_,
                      ranks_);
  Curve curve{fit.plan().settings};
  try {
    while (!fit.finished() && (!watch || watch(fit))) fit.advance();
  } catch (const SamplingError&) {
    curve.diverged = true;
  }
  curve.trace = std::move(fit.progress.trace);
  curve.temperature = curve.diverged ? NAN : fit.temperature();
  return curve;
}

std::vector<std::string> labels_of(const std::vector<Repeats>& settings) {
  std::vector<std::string> labels;
  for (const Repeats& runs : settings) {
    std::string label = runs[0].settings.sampler;
    const auto add = [&](const char* name, std::optional<double> Settings::*member, bool always) {
      const std::optional<double> own = runs[0].settings.*member;
      const bool varies = std::ranges::any_of(settings, [&](const Repeats& other) {
        return other[0].settings.*member && other[0].settings.*member != own;
      });
      if (own && (always || varies)) label += fmt::format(" {}={:.3g}", name, *own);
    };
    add("α", &Settings::alpha, true);
    add("γ", &Settings::gamma, false);
    add("h", &Settings::step_size, false);
    labels.push_back(label);
  }
  return labels;
}

report::Chart chart_of(const std::vector<Repeats>& settings, std::string title,
                       double TracePoint::*column) {
  const std::vector<std::string> labels = labels_of(settings);
  std::vector<report::Series> all;
  for (const Repeats& runs : settings) {
    // It ends where the first of them diverges.
    const Curve& shortest =
        *std::ranges::min_element(runs, {}, [](const Curve& run) { return run.trace.size(); });
    report::Series& series =
        all.emplace_back(report::nll_series(labels[all.size()], shortest.trace, column));
    series.diverged = std::ranges::any_of(runs, &Curve::diverged);
    for (std::size_t i = 0; runs.size() > 1 && i < series.y.size(); ++i) {
      std::vector<double> values(runs.size());
      std::ranges::transform(runs, values.begin(),
                             [&](const Curve& run) { return run.trace[i].*column; });
      series.mark = report::Mark::kBand;
      series.y[i] = support::mean(values);
      series.low.push_back(std::ranges::min(values));
      series.high.push_back(std::ranges::max(values));
    }
  }
  report::Chart chart = report::nll_chart(std::move(title), std::move(all));
  chart.marks_lines = true;
  return chart;
}

std::string trace_csv(const std::vector<Repeats>& settings) {
  std::string csv =
      std::string(diagnostics::kTraceColumns) + ",sampler,gamma,alpha,step_size,diverged,repeat\n";
  for (const Repeats& runs : settings) {
    for (const Curve& run : runs) {
      const Settings& own = run.settings;
      const std::string which = fmt::format(
          ",{},{},{},{},{:d},{}\n", own.sampler, support::csv_number(own.gamma.value_or(NAN)),
          own.alpha.value_or(0), support::csv_number(own.step_size.value_or(NAN)), run.diverged,
          &run - runs.data() + 1);
      for (const TracePoint& point : run.trace) csv += diagnostics::to_csv(point) + which;
    }
  }
  return csv;
}

}  // namespace hfhr::study
