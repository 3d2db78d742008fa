#include "report/result_text.hpp"

#include <fmt/format.h>

#include "report/forecast_section.hpp"
#include "report/risk_section.hpp"
#include "report/scores_section.hpp"

namespace hfhr::report {

TextTable score_table(const fitting::Result& result) {
  return score_table({{"train", &result.train},
                      {"train, each left out", &result.leave_one_out},
                      {"test", &result.test},
                      {"test, linear model", &result.linear},
                      {result.forecast.season.length > 0 ? "test, seasonal naive" : "test, naive",
                       &result.forecast.naive},
                      {"test, no features", &result.baseline}},
                     result.classes.size());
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
