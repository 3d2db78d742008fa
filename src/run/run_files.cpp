#include "run/run_files.hpp"

#include "fitting/options.hpp"
#include "prediction/prediction_table.hpp"
#include "report/explanation_page.hpp"
#include "report/result_text.hpp"
#include "report/train_page.hpp"
#include "run/table_files.hpp"
#include "store/store.hpp"
#include "support/files.hpp"

namespace hfhr::run {

void write_model(const fitting::Trained& trained, const features::Dataset& train,
                 const std::filesystem::path& folder) {
  const Settings& settings = trained.result.settings;
  support::ThreadPool pool(fitting::thread_count(settings, nullptr));
  const store::Pointwise pointwise{train, static_cast<std::uint64_t>(*settings.seed), pool};
  store::write_posterior(folder / "posterior.nc", trained.model,
                         settings.pointwise.value_or(false) ? &pointwise : nullptr);
  const prediction::PredictionTable table(trained.model.encoding, prediction::kDefaultQuantiles,
                                          true);
  std::string csv = table.header();
  for (const prediction::Prediction& prediction : trained.result.held_out)
    csv += table.line(prediction);
  support::write_file(folder / "predictions.csv", csv);
}

void write_reports(const fitting::Result& result, const std::filesystem::path& folder) {
  std::string trace = std::string(diagnostics::kTraceColumns) + '\n';
  for (const diagnostics::TracePoint& point : result.trace)
    trace += diagnostics::to_csv(point) + '\n';
  support::write_file(folder / "trace.csv", trace);
  std::string config = fitting::to_toml(with_absolute_paths(result.settings));
  if (result.has_tuned_dynamics && result.settings.gamma) {
    config += fmt::format(
        "\n# These do not apply with a step-size.\nself-tuned = {{ gamma = {}, alpha = {} }}\n",
        *result.settings.gamma, result.settings.alpha.value_or(0));
  }
  support::write_file(folder / "config.toml", config);
  support::write_file(folder / "importance.csv", report::importance_csv(result.explanation));
  support::write_file(folder / "effects.csv", report::effects_csv(result.explanation));
  support::write_file(folder / "summary.json", report::summary_json(result));
  report::train_page(result).write(folder);
}

}  // namespace hfhr::run
