#include "fitting/results.hpp"

#include <algorithm>

#include "fitting/options.hpp"
#include "prediction/prediction_table.hpp"
#include "report/train_page.hpp"
#include "store/store.hpp"
#include "support/files.hpp"

namespace hfhr::fitting {

using prediction::Prediction;

Results::Results(const Settings& settings, std::vector<std::string> reading,
                 support::ThreadPool& pool, std::function<void()> poll)
    : pool_(pool), poll_(std::move(poll)) {
  result_.settings = settings;
  result_.settings.force.reset();
  result_.reading = std::move(reading);
}

double Results::add_fit(const Sampled& sampled, const FitData& data) {
  const prediction::PredictionTable table(data.encoding, prediction::kDefaultQuantiles, true);
  prediction::Request request = table.request();
  request.scores = true;
  diagnostics::Scores own;
  prediction::Predictor(sampled.model, pool_)
      .run(data.test, request, [&](const Prediction& prediction) {
        poll_();
        own.add(prediction);
        result_.test.add(prediction);
        result_.highlights.add(prediction);
        lines_.emplace_back(prediction.row, table.line(prediction));
      });
  diagnostics::add_baseline(data.train, data.test, data.encoding.classes.size(), result_.baseline);
  if (result_.trace.empty()) result_.trace = sampled.progress.trace;
  result_.sampling_seconds += sampled.progress.seconds;
  result_.divergences += diagnostics::count_recoveries(sampled.model.draws);
  return own.nll();
}

void Results::add_fold(const Sampled& fold, const FitData& data) {
  result_.fold_nlls.push_back(add_fit(fold, data));
}

report::TrainResult Results::finish(const Sampled& sampled, const FitData& data,
                                    const std::filesystem::path& folder) {
  const Plan& plan = sampled.plan;
  const prediction::Model& model = sampled.model;
  add_fit(sampled, data);
  prediction::Predictor(model, pool_).run(data.train, {}, [&](const Prediction& prediction) {
    poll_();
    result_.train.add(prediction);
  });
  result_.target = data.encoding.target;
  result_.classes = data.encoding.classes;
  result_.settings.task = result_.classifies() ? "classification" : "regression";
  result_.command = "hfhr train" + to_arguments(result_.settings);
  result_.features = plan.shape.features;
  result_.parameters = plan.architecture.parameters();
  result_.batch_rows = plan.batches > 1 ? support::divide_up(plan.shape.rows, plan.batches) : 0;
  result_.health = diagnostics::assess(model, data.train, plan.tuned, pool_);
  if (plan.prior == models::Prior::kHierarchical)
    result_.relevance = diagnostics::relevance_of(model);
  result_.verdict = diagnostics::judge({result_.health, result_.test, result_.baseline,
                                        result_.classifies(), plan.tuned, plan.warmup});

  store::write_posterior(folder / "posterior.nc", model,
                         plan.settings.pointwise.value_or(false) ? &data.train : nullptr, plan.seed,
                         pool_);
  std::ranges::sort(lines_);
  std::string predictions =
      prediction::PredictionTable(data.encoding, prediction::kDefaultQuantiles, true).header();
  for (const auto& [row, line] : lines_) predictions += line;
  support::write_file(folder / "predictions.csv", predictions);
  return std::move(result_);
}

void write_reports(const report::TrainResult& result, const std::filesystem::path& folder) {
  std::string trace = std::string(diagnostics::kTraceColumns) + '\n';
  for (const diagnostics::TracePoint& point : result.trace)
    trace += diagnostics::to_csv(point) + '\n';
  support::write_file(folder / "trace.csv", trace);
  support::write_file(folder / "config.toml", to_toml(with_absolute_paths(result.settings)));
  support::write_file(folder / "summary.json", report::summary_json(result));
  report::train_page(result).write(folder);
}

}  // namespace hfhr::fitting
