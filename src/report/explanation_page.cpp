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
std::vector<Chart> effect_charts(const fitting::Result& result) {
  std::vector<Chart> charts;
  for (const Effect& effect : result.explanation.effects) {
    if (charts.empty() || charts.back().x_label != effect.column) {
      charts.push_back({"Effect of " + effect.column, effect.column,
                        result.classifies() ? "Mean probability" : "Mean " + result.target});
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

}  // namespace

void add_explanation(Page& page, const fitting::Result& result) {
  page.heading("Which columns matter");
  page.paragraph(fmt::format(
      "How much worse the model predicts {} when one column is shuffled. Columns that carry the "
      "same information share it, and importance is not cause.",
      result.explanation.is_of_held_out_rows ? "held-out rows" : "its training rows"));
  page.figure("relevance", importance_chart(result.explanation.importances));
  page.heading("What they do");
  page.paragraph(
      "The mean prediction for some training rows when one column is set to a value and the others "
      "are left as they are. The model is 90% sure that it lies in the band or on the bar.");
  page.figure("effects", effect_charts(result));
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
