#include "study/curves.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "fitting/recipe.hpp"
#include "hfhr/error.hpp"
#include "report/train_page.hpp"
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

std::vector<std::string> labels_of(const std::vector<Curve>& curves) {
  std::vector<std::string> labels;
  for (const Curve& curve : curves) {
    std::string label = curve.settings.sampler;
    const auto add = [&](const char* name, std::optional<double> Settings::*member, bool always) {
      const std::optional<double> own = curve.settings.*member;
      const bool varies = std::ranges::any_of(curves, [&](const Curve& other) {
        return other.settings.*member && other.settings.*member != own;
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

std::vector<report::Chart> charts_of(const std::vector<Curve>& curves,
                                     const std::string& title_suffix) {
  const std::vector<std::string> labels = labels_of(curves);
  std::vector<report::Chart> charts;
  for (const auto& [title, column] : {std::pair{"Train NLL", &TracePoint::train_nll},
                                      std::pair{"Test NLL", &TracePoint::test_nll}}) {
    std::vector<report::Series> series;
    for (std::size_t i = 0; i < curves.size(); ++i) {
      series.push_back(report::nll_series(labels[i], curves[i].trace, column));
      series.back().diverged = curves[i].diverged;
    }
    charts.push_back(report::nll_chart(title + title_suffix, std::move(series)));
  }
  if (charts.back().series.empty()) charts.pop_back();
  return charts;
}

std::string trace_csv(const std::vector<Curve>& curves) {
  std::string csv =
      std::string(diagnostics::kTraceColumns) + ",sampler,gamma,alpha,step_size,diverged\n";
  for (const Curve& curve : curves) {
    const Settings& settings = curve.settings;
    const std::string which =
        fmt::format(",{},{},{},{},{:d}\n", settings.sampler,
                    support::csv_number(settings.gamma.value_or(NAN)), settings.alpha.value_or(0),
                    support::csv_number(settings.step_size.value_or(NAN)), curve.diverged);
    for (const TracePoint& point : curve.trace) csv += diagnostics::to_csv(point) + which;
  }
  return csv;
}

}  // namespace hfhr::study
