#include "report/train_page.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <filesystem>

#include "fitting/options.hpp"
#include "report/explanation_page.hpp"
#include "report/forecast_section.hpp"
#include "report/risk_section.hpp"
#include "support/statistics.hpp"
#include "support/text.hpp"
#include "table/table.hpp"

namespace hfhr::report {
namespace {

using diagnostics::TracePoint;
using prediction::Prediction;

Series diagonal(const std::string& label, double low, double high) {
  return {label, Mark::kReference, false, {low, high}, {low, high}};
}

std::string class_name(const fitting::Result& result, std::size_t index) {
  return shorten(result.classes[index], 24);
}

void add_verdict(Page& page, const fitting::Result& result) {
  constexpr std::array kHeadlines{"Good: no problem was found.",
                                  "Caution: read this before you use the model.",
                                  "Unreliable: do not trust these predictions."};
  const checks::Verdict& verdict = result.verdict;
  page.verdict(
      verdict.level(), kHeadlines.at(std::max(verdict.worst, kWarning) - kWarning),
      {verdict.text.worded(result.spelling), "Next: " + verdict.next.worded(result.spelling)});
  const diagnostics::Scores& test = result.test;
  if (test.has_risks()) {
    page.paragraph(risk_text(test.risks(), result.classes));
  } else if (test.rows() > 0 && result.classifies()) {
    page.paragraph(
        fmt::format("On {} rows that it did not train on, the model picks the right class {} of "
                    "the time. Always guessing the commonest class gets {}.",
                    test.rows(), percent(test.accuracy()), percent(result.baseline.accuracy())));
  } else if (test.censored_rows() > 0) {
    page.paragraph(fmt::format(
        "Of the {} rows that the model did not train on, {} are censored, so its errors are not "
        "known and it is judged by the NLL. Its 90% intervals hold about {} of those rows.",
        test.rows(), test.censored_rows(), percent(test.coverage(90))));
  } else if (test.rows() > 0) {
    page.paragraph(
        fmt::format("On {} rows that it did not train on, the model is typically off by {}: half "
                    "of its errors are smaller. Always guessing the mean is typically off by {}. "
                    "The 90% intervals hold {} of those rows.",
                    brief(static_cast<double>(test.rows())), brief(test.median_error()),
                    brief(result.baseline.median_error()), percent(test.coverage(90))));
  }
  if (result.forecast.naive.rows() > 0) page.paragraph(forecast_text(result.forecast));
  page.table(score_table(result));
  page.paragraph(
      "NLL is the negative log of the probability or density given to what was observed, in nats a "
      "row. Lower is better.");
  page.heading("What the verdict rests on");
  std::vector<std::string> lines;
  lines.reserve(verdict.checks.size());
  for (const checks::Check& check : verdict.checks)
    lines.push_back(fmt::format("{}: {}. {}", check.name, check.status(),
                                check.sentence().worded(result.spelling)));
  page.list(lines);
}

Chart calibration_chart(const fitting::Result& result) {
  Series measured{"held-out rows", Mark::kLineAndPoints};
  if (!result.classifies()) {
    for (const std::size_t level : {10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 99})
      measured.add(static_cast<double>(level), 100 * result.test.calibration().share_within(level));
    return {"Interval coverage",
            "Central interval (%)",
            "Rows inside it (%)",
            false,
            false,
            {diagonal("perfect", 0, 100), measured}};
  }
  measured.label = "held-out rows, with 95% intervals";
  for (const diagnostics::Scores::Bin& bin : result.test.bins()) {
    if (bin.rows == 0) continue;
    const diagnostics::SeenShare right(bin.correct / bin.rows, bin.rows);
    measured.add(bin.confidence / bin.rows, right.share);
    measured.low.push_back(right.low);
    measured.high.push_back(right.high);
  }
  return {"Reliability",
          "Probability of the predicted class",
          "Share that were right",
          false,
          false,
          {diagonal("perfect", 1 / static_cast<double>(result.classes.size()), 1), measured}};
}

Chart predicted_chart(const fitting::Result& result) {
  Series rows{"median and 90% interval", Mark::kPoints};
  for (const std::size_t i : support::scattered(result.held_out.size(), 300)) {
    const Prediction& prediction = result.held_out[i];
    if (std::isnan(prediction.observed) || side_of(prediction.censoring) != 0) continue;
    rows.add(prediction.observed, prediction.quantiles[1]);
    rows.low.push_back(prediction.quantiles[0]);
    rows.high.push_back(prediction.quantiles[2]);
  }
  const double least = support::sample_quantile(rows.x, 0);
  const double most = support::sample_quantile(rows.x, 1);
  Chart chart{"Predicted against observed", "Observed " + result.target, "Predicted"};
  // An interval that reaches far beyond every observed value runs off the chart.
  chart.y_limit = most + (most - least) / 2;
  chart.y_floor = least - (most - least) / 2;
  if (is_skewed(rows.x)) {
    std::vector<double> sizes;
    for (const double value : rows.x) {
      if (value != 0) sizes.push_back(std::abs(value));
    }
    chart.log_x = chart.log_y = true;
    chart.linear_within = support::sample_quantile(sizes, 0.05);
  }
  chart.series = {diagonal("equal", least, most), rows};
  return chart;
}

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

// With many classes, a list of the commonest mistakes says more than a grid that is mostly zeros.
TextTable confusion_table(const fitting::Result& result) {
  constexpr std::size_t kMostClasses = 20;
  const std::size_t classes = result.classes.size();
  if (classes > kMostClasses) {
    std::vector<std::pair<double, std::pair<std::size_t, std::size_t>>> mistakes;
    for (const auto& [cell, rows] : result.test.confusion()) {
      if (cell.first != cell.second) mistakes.emplace_back(rows, cell);
    }
    std::ranges::sort(mistakes, std::greater());
    mistakes.resize(std::min(mistakes.size(), kMostClasses));
    TextTable table{{"observed", "mistaken for", "rows"}};
    for (const auto& [rows, cell] : mistakes)
      table.push_back({class_name(result, cell.first), class_name(result, cell.second),
                       support::readable(rows, 7)});
    return table;
  }
  TextTable table(classes + 1, std::vector<std::string>(classes + 1, "·"));
  table[0][0] = "observed ↓ predicted →";
  for (std::size_t k = 0; k < classes; ++k)
    table[0][k + 1] = table[k + 1][0] = class_name(result, k);
  for (const auto& [cell, rows] : result.test.confusion())
    table[cell.first + 1][cell.second + 1] = support::readable(rows, 7);
  return table;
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
                           : class_name(result, static_cast<std::size_t>(row.observed)),
                       class_name(result, row.likeliest_class()),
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
  add_verdict(page, result);
  add_forecast(page, result.forecast, result.target);
  if (result.test.rows() > 0) page.heading("Held-out rows");
  if (result.test.has_risks()) {
    add_risks(page, result.test.risks(), result.classes);
  } else if (result.test.rows() > 0) {
    page.figure("calibration", calibration_chart(result));
    if (result.classifies()) {
      page.table(confusion_table(result));
    } else if (result.test.censored_rows() < result.test.rows() && result.survival.groups.empty()) {
      page.figure("predicted", predicted_chart(result));
    }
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
