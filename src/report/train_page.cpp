#include "report/train_page.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>

#include "fitting/options.hpp"
#include "report/explanation_page.hpp"
#include "report/forecast_section.hpp"
#include "report/scores_section.hpp"
#include "table/table.hpp"

namespace hfhr::report {
namespace {

using diagnostics::TracePoint;
using prediction::Prediction;

std::vector<Chart> survival_charts(const fitting::Result& result) {
  const auto& [times, groups] = result.survival;
  std::vector<Chart> charts;
  for (const auto& [predicted, observed] : groups) {
    const char* const title = groups.size() == 1                   ? "All rows"
                              : charts.empty()                     ? "Highest risk"
                              : charts.size() + 1 == groups.size() ? "Lowest risk"
                                                                   : "Middle risk";
    Series estimate{"Kaplan–Meier", Mark::kPoints};
    for (std::size_t i = 0; i < observed.size(); ++i) estimate.add(times[i], observed[i]);
    charts.push_back({title,
                      result.target,
                      "Share of rows above it",
                      false,
                      false,
                      {{"predicted", Mark::kLine, false, times, predicted}, estimate}});
  }
  return charts;
}

TextTable least_certain_table(const fitting::Result& result) {
  TextTable table{result.classifies()
                      ? std::vector<std::string>{"row", "observed", "predicted", "probability",
                                                 "entropy", "mutual information"}
                      : std::vector<std::string>{"row", "observed", "mean", "90% interval", "sd",
                                                 "sd from too little data"}};
  std::vector<Prediction> least_certain(std::min<std::size_t>(10, result.held_out.size()));
  const auto doubt = [](const Prediction& row) {
    return std::pair(row.probabilities.empty() ? -row.sd() : -row.entropy, row.row);
  };
  std::ranges::partial_sort_copy(result.held_out, least_certain, {}, doubt, doubt);
  for (const Prediction& row : least_certain) {
    if (result.classifies()) {
      table.push_back({std::to_string(row.row + 1),
                       std::isnan(row.observed)
                           ? "-"
                           : class_name(result.classes, static_cast<std::size_t>(row.observed)),
                       class_name(result.classes, row.likeliest_class()),
                       percent(row.probabilities[row.likeliest_class()]), brief(row.entropy),
                       brief(row.mutual_information)});
    } else {
      const float side = side_of(row.censoring);
      table.push_back({std::to_string(row.row + 1),
                       (side < 0   ? "<"
                        : side > 0 ? ">"
                                   : "") +
                           brief(row.observed),
                       brief(row.mean), brief(row.quantiles[0]) + " to " + brief(row.quantiles[2]),
                       brief(row.sd()), brief(row.sd_epistemic)});
    }
  }
  return table;
}

void add_health(Page& page, const fitting::Result& result) {
  constexpr std::size_t kMostListed = 256;
  const diagnostics::Health& health = result.health;
  page.heading("For experts: the chains' health");
  page.figure("nll", nll_chart(result.fold_nlls.empty() ? "NLL of the chains' current networks"
                                                        : "NLL of the current networks, first fold",
                               {nll_series("train", result.trace, &TracePoint::train_nll),
                                nll_series("test", result.trace, &TracePoint::test_nll)}));
  page.paragraph(health_line(result) + " The temperature should be 1.");
  TextTable convergence{{"", "R-hat", "bulk ESS", "tail ESS"}};
  for (const auto& [name, of] : {std::pair{"typical prediction", health.typical_prediction},
                                 std::pair{"worst prediction", health.worst_prediction},
                                 std::pair{"log-likelihood", health.log_likelihood}}) {
    convergence.push_back(
        {name, brief(of.r_hat), brief(std::round(of.ess_bulk)), brief(std::round(of.ess_tail))});
  }
  page.table(convergence);
  TextTable chains{{"chain", "temperature", "step size", "log-likelihood a row",
                    "recoveries in warm-up", "after it"}};
  for (std::size_t i = 0; i < std::min(kMostListed, health.chains.size()); ++i) {
    const diagnostics::ChainHealth& chain = health.chains[i];
    chains.push_back({std::to_string(i), brief(chain.temperature),
                      brief(chain.step_size) + (chain.collapsed ? " (collapsed)" : ""),
                      brief(chain.log_likelihood), std::to_string(chain.warmup_recoveries),
                      std::to_string(chain.recoveries)});
  }
  page.folded_table("Chain by chain", chains);
}

}  // namespace

Series nll_series(std::string label, const diagnostics::Trace& trace, double TracePoint::*column) {
  Series series{std::move(label)};
  for (const TracePoint& point : trace)
    series.add(static_cast<double>(point.gradient_evaluations), point.*column);
  return series;
}

Chart nll_chart(std::string title, std::vector<Series> series) {
  std::erase_if(series, [](const Series& one) {
    return std::ranges::none_of(one.y, [](double value) { return std::isfinite(value); });
  });
  double least = HUGE_VAL;
  double most = -HUGE_VAL;
  for (const Series& one : series) {
    least = std::min(least, std::ranges::min(one.y));
    if (!one.diverged) most = std::max(most, std::ranges::max(one.y));
  }
  return {std::move(title),
          "Gradient evaluations per chain",
          "NLL (nats a row)",
          false,
          least > 0 && most > 3 * least,
          std::move(series),
          most > least ? most : HUGE_VAL};
}

Page train_page(const fitting::Result& result) {
  const std::string source =
      std::filesystem::path(table::source_name(result.settings.data)).filename().string();
  Page page(fmt::format("Predicting {} from {}", shorten(result.target, 80), source));
  add_verdict(page, result.verdict, result.spelling);
  add_outcome(page, result.test, result.baseline, result.classes);
  if (result.forecast.naive.rows() > 0) page.paragraph(forecast_text(result.forecast));
  page.table(score_table(result));
  page.paragraph(
      "NLL is the negative log of the probability or density given to what was observed, in nats a "
      "row. Lower is better.");
  add_checks(page, result.verdict, result.spelling);
  add_forecast(page, result.forecast, result.target);
  if (result.test.rows() > 0) {
    page.heading("Held-out rows");
    add_scored_rows(page, result.test, result.held_out, result.classes, result.target);
  }
  if (!result.survival.groups.empty()) {
    page.paragraph(
        fmt::format("The predicted survival of {} rows, by their predicted risk, beside the "
                    "Kaplan–Meier estimate from the same rows.",
                    result.test.rows() > 0 ? "held-out" : "training"));
    page.figure("survival", survival_charts(result));
  }
  add_explanation(page, result);
  if (result.test.rows() > 0) {
    page.heading("The least certain held-out rows");
    page.table(least_certain_table(result));
  }
  page.heading("How the table was read");
  page.list(result.sentences());
  add_health(page, result);
  if (!result.is_of_a_file) return page;
  page.heading("To repeat this run");
  page.code("hfhr train" + fitting::to_arguments(result.settings));
  return page;
}

}  // namespace hfhr::report
