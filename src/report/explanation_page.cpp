#include "report/explanation_page.hpp"

#include <fmt/format.h>

#include "support/text.hpp"

namespace hfhr::report {
namespace {

using diagnostics::Effect;
using diagnostics::EffectPoint;
using support::csv_cell;
using support::csv_number;

BarChart importance_chart(const std::vector<diagnostics::Importance>& importances) {
  constexpr std::size_t kMostBars = 20;
  BarChart chart{importances.size() > kMostBars
                     ? fmt::format("Importance: top {} of {}", kMostBars, importances.size())
                     : "Importance",
                 "Rise in NLL when shuffled (nats a row)"};
  for (std::size_t i = 0; i < std::min(kMostBars, importances.size()); ++i) {
    chart.labels.push_back(importances[i].column);
    chart.values.push_back(std::fmax(0, importances[i].loss));
  }
  return chart;
}

// One for each column, with a series for each class.
std::vector<Chart> effect_charts(const std::vector<Effect>& effects, const std::string& title,
                                 const std::string& y_label) {
  std::vector<Chart> charts;
  for (const Effect& effect : effects) {
    if (charts.empty() || charts.back().x_label != effect.column) {
      charts.push_back(
          {effect.column.empty() ? "On average" : title + effect.column, effect.column, y_label});
    }
    Chart& chart = charts.back();
    const bool is_category = std::isnan(effect.points[0].position);
    Series& series =
        chart.series.emplace_back(Series{effect.label, is_category ? Mark::kPoints : Mark::kBand});
    chart.x_names.clear();
    for (const EffectPoint& point : effect.points) {
      series.add(is_category ? static_cast<double>(chart.x_names.size()) : point.position,
                 point.mean);
      series.low.push_back(point.low);
      series.high.push_back(point.high);
      if (is_category) chart.x_names.push_back(point.text);
    }
    chart.log_x = is_skewed(series.x) && series.x.front() > 0;
  }
  return charts;
}

std::vector<Chart> fit_charts(const fitting::Result& result) {
  const diagnostics::FittedCurves& fit = result.explanation.fit;
  std::vector<Chart> charts;
  for (const Effect& curve : fit.curves) {
    Series mean{"mean, and where it lies with 90%", Mark::kBand};
    for (const EffectPoint& point : curve.points) {
      mean.add(point.position, point.mean);
      mean.low.push_back(point.low);
      mean.high.push_back(point.high);
    }
    Series rows{curve.label.empty() ? "training rows" : "nearest training rows", Mark::kPoints};
    for (const diagnostics::FittedCurves::Row& row : fit.rows) {
      if (row.curve == charts.size()) rows.add(row.position, row.observed);
    }
    charts.push_back({curve.label.empty() ? "The fitted curve" : "At " + curve.label,
                      curve.column,
                      result.target,
                      false,
                      false,
                      {mean, rows}});
  }
  return charts;
}

void add_treatment(Page& page, const fitting::Result& result) {
  page.heading("The effect of " + result.settings.treatment);
  page.paragraph(
      "The change in the expected outcome of the training rows, with the range that holds it with "
      "90%. "
      "A subgroup's effect is drawn towards the average unless its rows show a difference. It is a "
      "cause only if the treatment was assigned at random, "
      "or if the other columns hold all that decided it and nothing that came of it.");
  std::vector<Chart> charts =
      effect_charts(result.explanation.of_treatment, "By ",
                    "Change in " + (result.classifies() ? "probability" : result.target));
  std::vector<double> span;
  for (const Effect& effect : result.explanation.of_treatment) {
    for (const EffectPoint& point : effect.points) span.insert(span.end(), {point.low, point.high});
  }
  for (Chart& chart : charts) {
    chart.y_span = span;
    chart.series.push_back({"",
                            Mark::kReference,
                            false,
                            {-0.5, static_cast<double>(chart.x_names.size()) - 0.5},
                            {0, 0}});
  }
  page.figure("treatment", charts);
}

void add_words(Page& page, const fitting::Result& result) {
  page.heading("The words that matter most");
  page.paragraph("What each word adds to the prediction of the training rows that have it.");
  TextTable table{{"word", "column", "rows",
                   result.classifies() ? "raises the probability of" : "adds to the mean"}};
  for (const diagnostics::WordEffect& word : result.explanation.words) {
    table.push_back({shorten(word.word, 40), shorten(word.column, 40), std::to_string(word.rows),
                     result.classifies()
                         ? fmt::format("{}, by {:.2f}", shorten(word.label, 24), word.effect)
                         : brief(word.effect)});
  }
  page.table(table);
}

}  // namespace

void add_explanation(Page& page, const fitting::Result& result) {
  if (!result.explanation.of_treatment.empty()) add_treatment(page, result);
  if (!result.explanation.fit.curves.empty()) {
    page.heading("The fit");
    page.figure("fit", fit_charts(result));
  }
  if (const double share = result.explanation.share_between_groups; !std::isnan(share)) {
    page.heading("Groups");
    page.paragraph(
        fmt::format("Of the variation that the other columns leave, {:.0f}% lies between groups "
                    "and {:.0f}% within them. The first part is learned for a known group, and "
                    "widens the intervals of a new one.",
                    100 * share, 100 - 100 * share));
  }
  page.heading("Which columns matter");
  page.paragraph(fmt::format(
      "How much worse the model predicts {} when one column is shuffled. Columns that carry the "
      "same information share it, and importance is not cause.",
      result.explanation.is_of_held_out_rows ? "held-out rows" : "its training rows"));
  page.figure("relevance", importance_chart(result.explanation.importances));
  if (!result.explanation.words.empty()) add_words(page, result);
  if (result.explanation.effects.empty()) return;
  page.heading("What they do");
  page.paragraph(
      "The mean prediction of the training rows when one column is set to a value and the others "
      "are left as they are. The model is 90% sure that it lies in the band or on the bar.");
  page.figure("effects",
              effect_charts(result.explanation.effects, "Effect of ",
                            result.classifies() ? "Mean probability" : "Mean " + result.target));
}

std::string importance_csv(const diagnostics::Explanation& explanation) {
  std::string csv = "column,loss,standard_error\n";
  for (const diagnostics::Importance& one : explanation.importances)
    csv += fmt::format("{},{},{}\n", csv_cell(one.column), csv_number(one.loss),
                       csv_number(one.error));
  return csv;
}

std::string effects_csv(const diagnostics::Explanation& explanation) {
  std::string csv = "column,value,class,mean,q0.05,q0.95\n";
  for (const Effect& effect : explanation.effects) {
    for (const EffectPoint& point : effect.points) {
      csv += fmt::format("{},{},{},{},{},{}\n", csv_cell(effect.column), csv_cell(point.text),
                         csv_cell(effect.label), csv_number(point.mean), csv_number(point.low),
                         csv_number(point.high));
    }
  }
  return csv;
}

}  // namespace hfhr::report
