#include "legacy/runs/checkpoint.hpp"

#include <fstream>

#include "diagnostics/scores.hpp"
#include "fitting/options.hpp"
#include "legacy/runs/guesses.hpp"
#include "run/checkpoint.hpp"
#include "run/output_folder.hpp"
#include "run/run_files.hpp"
#include "run/sealed.hpp"
#include "run/train.hpp"
#include "store/store.hpp"

namespace hfhr::legacy {
namespace {

namespace fs = std::filesystem;
using fitting::DecidedFit;
using fitting::EncodedSplit;

// The model itself comes from `--defaults`. These decide what a saved state holds.
fitting::Recipe old_recipe(const Settings& settings, const fitting::DataShape& shape) {
  fitting::Recipe recipe = fitting::recipe_for(settings, shape);
  const bool is_adaptive = settings.prior == "adaptive";
  const auto whitens = [&](std::size_t numbers) {
    return !settings.step_size && numbers > 0 && 4 * numbers <= shape.rows / recipe.batches &&
           (numbers <= 200 || !is_adaptive);
  };
  recipe.moment_rows = !whitens(shape.inputs.numbers) ? 0 : is_adaptive ? 20'000 : shape.rows;
  const auto widest = static_cast<std::size_t>(std::ranges::max(settings.hidden));
  recipe.probed_rows = is_adaptive && settings.defaults == "1.2" && whitens(widest) ? 250 : 0;
  const auto warmup = static_cast<std::size_t>(is_adaptive ? 0 : settings.warmup.value_or(0));
  recipe.warm_start = settings.init == "prior"    ? 0
                      : settings.init == "linear" ? 40
                                                  : std::clamp<std::size_t>(warmup / 5, 200, 2000);
  return recipe;
}

// A finished run lists the rows that it held out, counted from 1.
bool holds_out_as_then(const fitting::Inputs& inputs, const fs::path& run) {
  std::ifstream listed(run / "predictions.csv");
  std::string line;
  if (inputs.test_table || !std::getline(listed, line)) return true;
  features::RowList then;
  while (std::getline(listed, line)) then.push_back(std::strtoull(line.c_str(), nullptr, 10) - 1);
  features::RowList now;
  for (const features::Split& split : inputs.splits)
    now.insert(now.end(), split.test.begin(), split.test.end());
  std::ranges::sort(then);
  std::ranges::sort(now);
  return then == now;
}

// A finished run's model has the encoding that it was fitted with, whatever was guessed.
EncodedSplit with_stored_encoding(EncodedSplit data, const fitting::Inputs& inputs,
                                  const fs::path& run) {
  if (!fs::exists(run / "posterior.nc")) return data;
  features::Encoding stored = store::read_posterior(store::Image(run)).encoding;
  if (stored.training_names != data.encoding.training_names) return data;
  stored.response.weights_name = data.encoding.response.weights_name;
  stored.response.weight_factor = data.encoding.response.weight_factor;
  EncodedSplit known = inputs.encode(stored, inputs.splits.back());
  const auto is_unread = [](double value) { return std::isnan(value); };
  return known.has_proof(data.proof()) || std::ranges::any_of(known.train.observed, is_unread)
             ? data
             : known;
}

// These formats hold no proof of their rows, but their last draw must fit them about as well as the
// trace says.
bool fits_as_traced(const fitting::Driver& driver, const EncodedSplit& data,
                    const fs::path& journal, support::ThreadPool& pool) {
  const std::size_t count = driver.plan().lengths.draws_at(driver.step());
  if (count == 0 || driver.progress.trace.empty() || !driver.plan().tuned) return true;
  const prediction::Draws all = run::Journal(journal, driver.plan(), count).draws();
  const prediction::Model last{
      driver.plan().architecture, data.encoding,
      prediction::hold_draws(all.read(count - 1, 1), all.chains, all.parameters)};
  diagnostics::Scores scores;
  prediction::Predictor(last, pool)
      .run(data.train.some(5000), {.moments = false}, [&](const auto& row) { scores.add(row); });
  return scores.nll() < driver.progress.trace.back().train_nll + 0.3 + 3 * scores.nll_error();
}

// Gives the saved state of a fit today's fields. False if it is not of the fit that was decided.
bool upgrade_state(const run::Checkpoint& checkpoint, std::size_t index, DecidedFit& fit,
                   const EncodedSplit& data) {
  const fs::path path = checkpoint.state_path(index);
  if (!fs::exists(path)) return true;
  const fitting::Plan plan(fit.recipe);
  run::Sealed state = run::read_sealed(path);
  // The settings of format 1 fix its lengths.
  state.fields.emplace("lengths", nlohmann::json{{"warmup", plan.lengths.warmup},
                                                 {"steps", plan.lengths.steps},
                                                 {"thin", plan.lengths.thin},
                                                 {"is_open", false}});
  state.fields.emplace("reviews", nlohmann::json::array());
  support::ThreadPool pool(1);
  fitting::Driver driver(plan, data, pool, nullptr);
  if (driver.ensemble().save().size() != state.payload.size()) return false;
  run::write_sealed(path, state.fields, state.payload);
  checkpoint.restore(index, driver);
  // The standard library's shuffle made the batches, so the gradients at the anchor are of others.
  fit.recipe.anchored_at = driver.step();
  return fits_as_traced(driver, data, checkpoint.journal_path(index), pool);
}

}  // namespace

void upgrade_checkpoint(const std::string& folder, const Settings& changes,
                        fitting::Context& context) {
  const run::OutputFolder lock(folder, run::kRunFiles, true);
  const run::Checkpoint checkpoint(folder);
  if (!fs::exists(checkpoint.manifest_path())) return;
  const run::Sealed old = run::read_sealed(checkpoint.manifest_path());
  if (old.format > 3) return;
  // A run that was resumed by a later release kept the rules that it began with.
  const int format =
      old.fields.value("first_format", old.fields.value("began_as_format_1", true) ? 1 : 2);
  run::Checkpoint::Manifest manifest{
      fitting::from_toml(old.fields.at("settings")), old.fields.at("fingerprint"),
      format < 3 ? table::SheetCells::kEveryShown : table::SheetCells::kStored};
  Settings& settings = manifest.settings;
  if (settings.defaults.empty()) settings.defaults = format < 3 ? "1.1" : "1.2";
  Settings changed = settings;
  run::apply_changes(changes, changed);
  settings.data = changed.data;
  settings.test_data = changed.test_data;
  const OldInputs inputs(settings, checkpoint.read_tables(manifest), format);

  EncodedSplit last = inputs.prepare_as_then(inputs.splits.back());
  const bool is_same_split = checkpoint.is_pending() || holds_out_as_then(inputs, folder);
  if (!checkpoint.is_pending() && is_same_split)
    last = with_stored_encoding(std::move(last), inputs, folder);
  fitting::Decisions decisions = inputs.decide_last(last, settings);
  decisions.fits.clear();
  std::vector<std::size_t> lost;
  for (const features::Split& split : inputs.splits) {
    const EncodedSplit data =
        &split == &inputs.splits.back() ? last : inputs.prepare_as_then(split);
    decisions.fits.push_back(
        {split, data.encoding, old_recipe(settings, data.shape()), data.proof()});
    const std::size_t index = decisions.fits.size() - 1;
    if (!is_same_split || !upgrade_state(checkpoint, index, decisions.fits.back(), data))
      lost.push_back(index);
  }
  for (const std::size_t index : lost) {
    fs::rename(checkpoint.state_path(index), checkpoint.state_path(index) += ".old");
    fs::rename(checkpoint.journal_path(index), checkpoint.journal_path(index) += ".old");
    context.notice({"fit-restarted", kWarning,
                    say("An earlier hfhr read this table in a way that has since been corrected, "
                        "so fit {} of {} starts again.",
                        index + 1, decisions.fits.size())});
  }
  settings = run::with_absolute_paths(settings);
  checkpoint.replace(manifest, decisions);
}

}  // namespace hfhr::legacy
