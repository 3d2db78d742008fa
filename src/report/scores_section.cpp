#include "report/scores_section.hpp"

#include "report/risk_section.hpp"
#include "support/statistics.hpp"
#include "support/text.hpp"

namespace hfhr::report {
namespace {

using diagnostics::Scores;
using prediction::Prediction;

Series diagonal(const std::string& label, double low, double high) {
  return {label, Mark::kReference, false, {low, high}, {low, high}};
}

Chart calibration_chart(const Scores& test, const Classes& classes) {
  Series measured{"held-out rows", Mark::kLineAndPoints};
  if (classes.empty()) {
    for (const std::size_t level : {10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 99})
      measured.add(static_cast<double>(level), 100 * test.calibration().share_within(level));
    return {"Interval coverage",
            "Central interval (%)",
            "Rows inside it (%)",
            false,
            false,
            {diagonal("perfect", 0, 100), measured}};
  }
  measured.label = "held-out rows, with 95% intervals";
  for (const Scores::Bin& bin : test.bins()) {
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
          {diagonal("perfect", 1 / static_cast<double>(classes.size()), 1), measured}};
}

Chart predicted_chart(const std::vector<Prediction>& held_out, const std::string& target) {
  Series rows{"median and 90% interval", Mark::kPoints};
  for (const std::size_t i : support::scattered(held_out.size(), 300)) {
    const Prediction& prediction = held_out[i];
    if (std::isnan(prediction.observed) || side_of(prediction.censoring) != 0) continue;
    rows.add(prediction.observed, prediction.quantiles[1]);
    rows.low.push_back(prediction.quantiles[0]);
    rows.high.push_back(prediction.quantiles[2]);
  }
  const double least = support::sample_quantile(rows.x, 0);
  const double most = support::sample_quantile(rows.x, 1);
  Chart chart{"Predicted against observed", "Observed " + target, "Predicted"};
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

// With many classes, a list of the commonest mistakes says more than a grid that is mostly zeros.
TextTable confusion_table(const Scores& test, const Classes& classes) {
  constexpr std::size_t kMostClasses = 20;
  const std::size_t count = classes.size();
  if (count > kMostClasses) {
    std::vector<std::pair<double, std::pair<std::size_t, std::size_t>>> mistakes;
    for (const auto& [cell, rows] : test.confusion()) {
      if (cell.first != cell.second) mistakes.emplace_back(rows, cell);
    }
    std::ranges::sort(mistakes, std::greater());
    mistakes.resize(std::min(mistakes.size(), kMostClasses));
    TextTable table{{"observed", "mistaken for", "rows"}};
    for (const auto& [rows, cell] : mistakes)
      table.push_back({class_name(classes, cell.first), class_name(classes, cell.second),
                       support::readable(rows, 7)});
    return table;
  }
  TextTable table(count + 1, std::vector<std::string>(count + 1, "·"));
  table[0][0] = "observed ↓ predicted →";
  for (std::size_t k = 0; k < count; ++k)
    table[0][k + 1] = table[k + 1][0] = class_name(classes, k);
  for (const auto& [cell, rows] : test.confusion())
    table[cell.first + 1][cell.second + 1] = support::readable(rows, 7);
  return table;
}

}  // namespace

std::string class_name(const Classes& classes, std::size_t index) {
  return shorten(classes[index], 24);
}

TextTable score_table(const NamedScores& all, std::size_t classes) {
  TextTable table{
      classes > 0
          ? std::vector<std::string>{"", "rows", "NLL", "accuracy", "Brier", "calibration error"}
          : std::vector<std::string>{"", "rows", "NLL", "RMSE", "CRPS", "90% coverage"}};
  if (classes == 2) table[0].insert(table[0].begin() + 3, "AUC");
  for (const auto& [name, scores] : all) {
    if (scores->rows() == 0) continue;
    table.push_back({name, std::to_string(scores->rows()), brief(scores->nll())});
    std::vector<std::string>& row = table.back();
    if (scores->has_risks()) row.push_back(brief(scores->risks().auc()));
    if (classes > 0) {
      row.insert(row.end(), {percent(scores->accuracy()), brief(scores->brier()),
                             brief(scores->calibration_error())});
    } else {
      row.insert(row.end(), {brief(scores->rmse()), brief(scores->crps()),
                             !scores->has_intervals() ? "-" : percent(scores->coverage(90))});
    }
  }
  return table;
}

void add_verdict(Page& page, const checks::Verdict& verdict, const Spelling& spelling) {
  constexpr std::array kHeadlines{"Good: no problem was found.",
                                  "Caution: read this before you use the model.",
                                  "Unreliable: do not trust these predictions."};
  page.verdict(verdict.level(), kHeadlines.at(std::max(verdict.worst, kWarning) - kWarning),
               {verdict.text.worded(spelling), "Next: " + verdict.next.worded(spelling)});
}

void add_checks(Page& page, const checks::Verdict& verdict, const Spelling& spelling) {
  page.heading("What the verdict rests on");
  std::vector<std::string> lines;
  lines.reserve(verdict.checks.size());
  for (const checks::Check& check : verdict.checks)
    lines.push_back(
        fmt::format("{}: {}. {}", check.name, check.status(), check.sentence().worded(spelling)));
  page.list(lines);
}

void add_outcome(Page& page, const Scores& test, const Scores& baseline, const Classes& classes) {
  if (test.has_risks()) {
    page.paragraph(risk_text(test.risks(), classes));
  } else if (test.rows() > 0 && !classes.empty()) {
    page.paragraph(
        fmt::format("On {} rows that it did not train on, the model picks the right class {} of "
                    "the time. Always guessing the commonest class gets {}.",
                    test.rows(), percent(test.accuracy()), percent(baseline.accuracy())));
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
                    brief(baseline.median_error()), percent(test.coverage(90))));
  }
}

void add_scored_rows(Page& page, const Scores& test, const std::vector<Prediction>& held_out,
                     const Classes& classes, const std::string& target) {
  if (test.has_risks()) return add_risks(page, test.risks(), classes);
  page.figure("calibration", calibration_chart(test, classes));
  if (!classes.empty()) {
    page.table(confusion_table(test, classes));
  } else if (test.censored_rows() == 0) {
    page.figure("predicted", predicted_chart(held_out, target));
  }
}

}  // namespace hfhr::report
