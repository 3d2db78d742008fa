#include "report/evaluation_page.hpp"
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

Json describe(const checks::Verdict& verdict, const Spelling& spelling) {
  Json json{{"level", verdict.level()},
            {"text", verdict.text.worded(spelling)},
            {"next", verdict.next.worded(spelling)}};
  for (const checks::Check& check : verdict.checks) {
    json["checks"].push_back({{"name", check.name},
                              {"status", check.status()},
                              {"text", check.sentence().worded(spelling)}});
  }
  return json;
}

Json describe(const Notice& notice) {
  return {{"code", notice.code},
          {"severity", notice.severity},
          {"column", notice.column},
          {"text", notice.text},
          {"remedy", notice.remedy}};
}

Json describe(const monitoring::Judgement& judgement, bool classifies, const Spelling& spelling) {
  Json json{{"verdict", describe(judgement.verdict, spelling)},
            {"test", describe(judgement.scores, classifies)},
            {"columns", Json::array()}};
  for (const monitoring::Shift& shift : judgement.shifts)
    json["columns"].push_back(
        {{"column", shift.column}, {"distance", shift.distance}, {"shifted", shift.is_clear()}});
  if (const auto& against = judgement.against)
    json["against"] = {{"score", against->score},
                       {"difference", -against->gain.mean},
                       {"standard_error", against->gain.error}};
  return json;
}

}  // namespace

std::string summary_json(const monitoring::Evaluation& evaluation, const Spelling& spelling) {
  const bool classifies = !evaluation.classes.empty();
  Json json{{"format", 1},
            {"version", HFHR_VERSION},
            {"task", classifies ? "classification" : "regression"},
            {"target", evaluation.target},
            {"classes", evaluation.classes}};
  json.update(describe(evaluation.all, classifies, spelling));
  json["baseline"] = describe(evaluation.baseline, classifies);
  if (!evaluation.by.empty()) json["by"] = evaluation.by;
  for (const monitoring::Judgement& part : evaluation.parts)
    json["parts"]
        .emplace_back(Json{{"value", part.name}})
        .update(describe(part, classifies, spelling));
  json["notices"] = Json::array();
  for (const Notes* notes : {&evaluation.notes, &evaluation.all.verdict.findings}) {
    for (const Note& note : *notes) json["notices"].push_back(describe(note.worded(spelling)));
  }
  return to_file_text(json);
}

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
            {"verdict", describe(result.verdict, result.spelling)},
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
  for (const Notice& notice : result.notices()) json["notices"].push_back(describe(notice));
  for (const diagnostics::Relevance& input : result.relevance) {
    json["relevance"].push_back({{"column", input.column}, {"weight_scale", input.weight_scale}});
  }
  return to_file_text(json);
}

}  // namespace hfhr::report
