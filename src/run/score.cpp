#include "run/score.hpp"

#include "fitting/options.hpp"
#include "fitting/ranks.hpp"
#include "report/evaluation_page.hpp"
#include "run/output_folder.hpp"
#include "store/store.hpp"

namespace hfhr::run {

std::string score(const ScoreSettings& settings, fitting::Context& context) {
  const Settings& common = settings.common;
  if (settings.run.empty() || common.data.empty())
    throw InputError("score needs a run and a table: hfhr score RUN DATA --out DIR.");
  fitting::validate_values(common);
  std::optional<OutputFolder> folder;
  if (!common.out.empty()) {
    refuse_trained_model(common.out);
    folder.emplace(common.out, report::evaluation_files(), common.force.value_or(false));
  }
  const prediction::Model model = store::read_posterior(store::Image(settings.run));
  support::ThreadPool pool(fitting::thread_count(common, nullptr),
                           support::ThreadPool::kUntilTheNextRound);
  std::optional<prediction::Model> other_model;
  std::optional<prediction::Predictor> other;
  if (!settings.against.empty())
    other.emplace(other_model.emplace(store::read_posterior(store::Image(settings.against))), pool);
  const monitoring::Evaluation evaluation = monitoring::evaluate(
      {model, pool}, other ? &*other : nullptr, read_new_rows(model, common), settings.by, pool);
  for (const Note& note : evaluation.notes) context.notice(note);
  if (folder) {
    support::write_file(folder->staging() / "summary.json", report::summary_json(evaluation, {}));
    report::evaluation_page(evaluation, {}).write(folder->staging());
    folder->publish();
  }
  return report::evaluation_text(evaluation);
}

}  // namespace hfhr::run
