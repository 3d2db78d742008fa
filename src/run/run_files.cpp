#include "run/run_files.hpp"

#include "fitting/options.hpp"
#include "report/explanation_page.hpp"
#include "report/train_page.hpp"
#include "run/table_files.hpp"
#include "store/store.hpp"
#include "support/files.hpp"

namespace hfhr::run {

void write_model(const fitting::Fitted& fitted, const features::Dataset& train,
                 const std::filesystem::path& folder) {
  const Settings& settings = fitted.result.settings;
  support::ThreadPool pool(fitting::thread_count(settings, nullptr));
  const store::Pointwise pointwise{train, static_cast<std::uint64_t>(*settings.seed), pool};
  store::write_posterior(folder / "posterior.nc", fitted.model,
                         settings.pointwise.value_or(false) ? &pointwise : nullptr);
  support::write_file(folder / "predictions.csv", fitted.predictions_csv);
}

void write_reports(const report::TrainResult& result, const std::filesystem::path& folder) {
  std::string trace = std::string(diagnostics::kTraceColumns) + '\n';
  for (const diagnostics::TracePoint& point : result.trace)
    trace += diagnostics::to_csv(point) + '\n';
  support::write_file(folder / "trace.csv", trace);
  support::write_file(folder / "config.toml",
                      fitting::to_toml(with_absolute_paths(result.settings)));
  support::write_file(folder / "importance.csv", report::importance_csv(result.explanation));
  support::write_file(folder / "effects.csv", report::effects_csv(result.explanation));
  support::write_file(folder / "summary.json", report::summary_json(result));
  report::train_page(result).write(folder);
}

}  // namespace hfhr::run
