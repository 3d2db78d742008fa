#include "report/json.hpp"
#include "report/result_text.hpp"

namespace hfhr::report {
namespace {

Json describe(const diagnostics::Scores& scores, bool classifies) {
  Json json{
      {"rows", scores.rows()}, {"nll", scores.nll()}, {"nll_standard_error", scores.nll_error()}};
  if (classifies) {
    json.update({{"accuracy", scores.accuracy()},
                 {"brier", scores.brier()},
                 {"calibration_error", scores.calibration_error()}});
    if (!scores.has_risks()) return json;
    const diagnostics::Risks risks = scores.risks();
    json.update({{"auc", risks.auc()}, {"auc_standard_error", risks.auc_error()}});
    return json;
  }
  json.update({{"rmse", scores.rmse()},
               {"median_error", scores.median_error()},
               {"predicted_mean", scores.predicted_mean()},
               {"observed_mean", scores.observed_mean()}});
  if (scores.censored_rows() > 0) json["censored_rows"] = scores.censored_rows();
  if (!scores.has_intervals()) return json;
  json.update({{"crps", scores.crps()},
               {"coverage_50", scores.coverage(50)},
               {"coverage_90", scores.coverage(90)},
               {"below_90", scores.calibration().share_below(10)},
               {"above_90", 1 - scores.calibration().share_below(190)}});
  return json;
}

Json describe(const diagnostics::Convergence& convergence) {
  return {{"r_hat", convergence.r_hat},
          {"ess_bulk", convergence.ess_bulk},
          {"ess_tail", convergence.ess_tail}};
}

Json describe(const diagnostics::Health& health) {
  std::size_t warmup_recoveries = 0;
  for (const diagnostics::ChainHealth& chain : health.chains)
    warmup_recoveries += chain.warmup_recoveries;
  return {{"kinetic_temperature", health.temperature},
          {"recovered_chains", health.recovered_chains()},
          {"warmup_recoveries", warmup_recoveries},
          {"collapsed_chains", health.collapsed_chains()},
          {"monte_carlo_error", health.monte_carlo_error},
          {"drift", health.drift},
          {"log_likelihood", describe(health.log_likelihood)},
          {"typical_prediction", describe(health.typical_prediction)},
          {"worst_prediction", describe(health.worst_prediction)}};
}

}  // namespace

std::string summary_json(const fitting::Result& result) {
  const Settings& settings = result.settings;
  Json json{{"format", 1},
            {"version", HFHR_VERSION},
            {"task", settings.task},
            {"target", result.target},
            {"sampler", settings.sampler},
            {"engine", settings.engine},
            {"chains", result.health.chains.size()},
            {"ranks", result.ranks},
            {"draws_per_chain", result.health.draws_per_chain},
            {"gradient_evaluations", result.trace.back().gradient_evaluations},
            {"warmup", result.warmup},
            {"steps", result.steps},
            {"batch_size", result.batch_rows},
            {"features", result.features},
            {"parameters", result.parameters},
            {"divergences", result.divergences},
            {"seconds", {{"sampling", result.sampling_seconds}, {"total", result.total_seconds}}},
            {"verdict",
             {{"level", result.verdict.level()},
              {"text", result.verdict.text.worded(result.spelling)},
              {"next", result.verdict.next.worded(result.spelling)}}},
            {"train", describe(result.train, result.classifies())},
            {"test", describe(result.test, result.classifies())},
            {"baseline", describe(result.baseline, result.classifies())},
            {"linear_baseline", describe(result.linear, result.classifies())},
            {"leave_one_out", describe(result.leave_one_out, result.classifies())},
            {"fold_nlls", result.fold_nlls},
            {"diagnostics", describe(result.health)},
            {"relevance", Json::array()},
            {"classes", result.classes},
            {"reading", result.sentences()}};
  if (!std::isnan(result.explanation.share_between_groups))
    json["share_between_groups"] = result.explanation.share_between_groups;
  if (const diagnostics::Scores& naive = result.forecast.naive; naive.rows() > 0) {
    json["seasonal_naive"] = {{"rows", naive.rows()},
                              {"rmse", naive.rmse()},
                              {"median_error", naive.median_error()},
                              {"season", result.forecast.season.length}};
  }
  for (const checks::Check& check : result.verdict.checks) {
    json["verdict"]["checks"].push_back({{"name", check.name},
                                         {"status", check.status()},
                                         {"text", check.sentence().worded(result.spelling)}});
  }
  for (const Notice& notice : result.notices()) {
    json["notices"].push_back({{"code", notice.code},
                               {"severity", notice.severity},
                               {"column", notice.column},
                               {"text", notice.text},
                               {"remedy", notice.remedy}});
  }
  for (const diagnostics::Relevance& input : result.relevance) {
    json["relevance"].push_back({{"column", input.column}, {"weight_scale", input.weight_scale}});
  }
  return to_file_text(json);
}

}  // namespace hfhr::report
