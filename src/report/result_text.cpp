#include "report/result_text.hpp"

#include <fmt/format.h>

#include "report/forecast_section.hpp"
#include "report/risk_section.hpp"

namespace hfhr::report {

TextTable score_table(const fitting::Result& result) {
  TextTable table{
      result.classifies()
          ? std::vector<std::string>{"", "rows", "NLL", "accuracy", "Brier", "calibration error"}
          : std::vector<std::string>{"", "rows", "NLL", "RMSE", "CRPS", "90% coverage"}};
  if (result.classes.size() == 2) table[0].insert(table[0].begin() + 3, "AUC");
  const auto add = [&](const char* name, const diagnostics::Scores& scores) {
    if (scores.rows() == 0) return;
    table.push_back({name, std::to_string(scores.rows()), brief(scores.nll())});
    std::vector<std::string>& row = table.back();
    if (scores.has_risks()) row.push_back(brief(scores.risks().auc()));
    if (result.classifies()) {
      row.insert(row.end(), {percent(scores.accuracy()), brief(scores.brier()),
                             brief(scores.calibration_error())});
    } else {
      row.insert(row.end(), {brief(scores.rmse()), brief(scores.crps()),
                             !scores.has_intervals() ? "-" : percent(scores.coverage(90))});
    }
  };
  add("train", result.train);
  add("train, each left out", result.leave_one_out);
  add("test", result.test);
  add("test, linear model", result.linear);
  add(result.forecast.season.length > 0 ? "test, seasonal naive" : "test, naive",
      result.forecast.naive);
  add("test, no features", result.baseline);
  return table;
}

std::string health_line(const fitting::Result& result) {
  const diagnostics::Health& health = result.health;
  return fmt::format(
      "{} chains of {} on the {} engine{}, {:.1f} s. Temperature {}, divergences {}, typical R-hat "
      "{} and ESS {}.{}",
      health.chains.size(), result.settings.sampler, result.settings.engine,
      result.batch_rows > 0 ? fmt::format(" with minibatches of {} rows", result.batch_rows) : "",
      result.sampling_seconds, brief(std::round(100 * health.temperature) / 100),
      result.divergences, brief(std::round(100 * health.typical_prediction.r_hat) / 100),
      brief(std::round(health.typical_prediction.ess_bulk)),
      health.chains_agree() ? ""
                            : " The chains keep to different networks, which predictions pool; the "
                              "verdict says if that matters.");
}

std::string result_text(const fitting::Result& result) {
  const std::string of_the_job = result.test.has_risks()
                                     ? risk_text(result.test.risks(), result.classes)
                                     : forecast_text(result.forecast);
  return fmt::format("{}\n{}{}\nVerdict: {}. {}\nNext: {}\n", to_text(score_table(result)),
                     of_the_job.empty() ? "" : of_the_job + "\n", health_line(result),
                     result.verdict.level(), result.verdict.text.worded(),
                     result.verdict.next.worded());
}

}  // namespace hfhr::report
