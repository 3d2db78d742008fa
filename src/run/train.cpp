#include "run/train.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "fitting/fit.hpp"
#include "fitting/options.hpp"
#include "run/checkpoint.hpp"
#include "run/output_folder.hpp"
#include "run/run_files.hpp"
#include "support/machine.hpp"
#include "support/text.hpp"
#include "support/wording.hpp"

namespace hfhr::run {
namespace {

using fitting::Driver;
using fitting::EncodedSplit;
using fitting::Plan;

// Checkpoints come this often, or more rarely where they would take over 2% of the time.
constexpr double kCheckpointSeconds = 2;
constexpr double kWorkPerCheckpoint = 50;

// Keeps a run's draws and state in its folder.
class FolderKeeper : public fitting::Keeper {
 public:
  FolderKeeper(const OutputFolder& folder, fitting::Context& context)
      : folder_(folder), checkpoint_(folder.path()), context_(context) {}

  void begin(std::size_t index, Driver& driver) override {
    index_ = index;
    checkpoint_.restore(index, driver);
    earlier_seconds_ += driver.progress.seconds;
    journal_.emplace(checkpoint_.journal_path(index), driver.plan(),
                     driver.plan().lengths.draws_at(driver.step()));
    next_checkpoint_ = driver.progress.seconds + kCheckpointSeconds;
    poll();
  }

  void keep(Driver& driver, const std::vector<float>& draw) override {
    if (!draw.empty()) journal_->append(draw);
    const bool stopping = context_.stop_requested();
    if (!stopping && !driver.finished() && driver.progress.seconds < next_checkpoint_) return;
    const support::Stopwatch saving;
    journal_->sync();
    checkpoint_.save(index_, driver);
    driver.progress.seconds += saving.seconds();
    next_checkpoint_ = driver.progress.seconds +
                       std::max(kCheckpointSeconds, kWorkPerCheckpoint * saving.seconds());
    if (stopping) poll();
  }

  prediction::Draws draws(const Driver& /*driver*/) override { return journal_->draws(); }

  void poll() override {
    if (!context_.stop_requested()) return;
    throw Interrupted("interrupted. The run is saved; finish it with: hfhr train --resume " +
                      support::shell_word(folder_.path().string()));
  }

  /// Spent on sampling before the run was resumed.
  double earlier_seconds() const { return earlier_seconds_; }

 private:
  const OutputFolder& folder_;
  Checkpoint checkpoint_;
  fitting::Context& context_;
  std::size_t index_ = 0;
  std::optional<Journal> journal_;
  double next_checkpoint_ = 0;
  double earlier_seconds_ = 0;
};

// A run that is decided, and whose folder is held.
struct Training {
  // Refuses an engine or a device that cannot be used, by making a fit without running it.
  void try_out() const {
    support::ThreadPool pool(1);
    const Driver unused(plan, data, pool, nullptr);
  }

  // `reused_bytes` are on the disk already, and will be kept or freed.
  void require_space(double reused_bytes) const {
    require_room(plan, plan.chains);
    const double draws =
        static_cast<double>(plan.chains) * static_cast<double>(plan.lengths.draws());
    support::require_memory(200 * draws, fmt::format("{} draws", draws), "Raise `--thin`.");
    const double sweep =
        4 * static_cast<double>(plan.architecture.parameters() + prediction::kStatistics);
    const double pointwise =
        plan.settings.pointwise.value_or(false) ? 12 * static_cast<double>(data.train.size()) : 0;
    // A journal for each fit, and posterior.nc.
    const auto copies = static_cast<double>(decisions.fits.size() + 1);
    support::require_disk(folder.path(), draws * (copies * sweep + pointwise) + 1e5 - reused_bytes,
                          "Free some, choose another `--out`, or raise `--thin`.");
  }

  fitting::Result run(fitting::Context& context, const support::Stopwatch& since_start) const {
    FolderKeeper keeper(folder, context);
    fitting::Trained trained = fit(tables, decisions, data, context, keeper);
    write_model(trained, data.train, folder.staging());
    trained.result.total_seconds = keeper.earlier_seconds() + since_start.seconds();
    write_reports(trained.result, folder.staging());
    folder.publish();
    Checkpoint(folder.path()).finish();
    return std::move(trained.result);
  }

  const fitting::Tables& tables;
  const fitting::Decisions& decisions;
  const EncodedSplit& data;
  const OutputFolder& folder;
  const Plan plan{decisions.fits.back().recipe};
};

Settings to_store(Settings settings) {
  settings.out.clear();  // A run's folder may be moved.
  settings.force.reset();
  return with_absolute_paths(settings);
}

}  // namespace

void apply_changes(const Settings& changes, Settings& settings) {
  for (const fitting::Option& option : fitting::options()) {
    if (!option.is_set(changes)) continue;
    if (!option.is_one_of({"data", "test-data", "steps", "threads", "pointwise"})) {
      throw input_error(
          "{} cannot be given with `--resume`, which keeps the run's settings. Leave it out, or "
          "start a new run.",
          option_named(option.name));
    }
    option.copy(changes, settings);
  }
}

fitting::Result train(const Settings& given, fitting::Context& context, Streams streams) {
  const support::Stopwatch stopwatch;
  fitting::validate(given);
  const fitting::Inputs inputs(given, read_tables(given, streams));
  const EncodedSplit data = inputs.prepare(inputs.splits.back(), given);
  const fitting::Decisions decisions = inputs.decide(data, given);
  if (const Settings& settings = decisions.settings(); given.alpha && !settings.alpha)
    context.notice(
        {"option-unused", kInfo, say("`--alpha` has no effect on {}.", settings.sampler)});
  return train(inputs, decisions, data, context, streams, stopwatch);
}

fitting::Result train(const fitting::Tables& tables, const fitting::Decisions& decisions,
                      const EncodedSplit& data, fitting::Context& context, const Streams& streams,
                      const support::Stopwatch& stopwatch) {
  const Settings& settings = decisions.settings();
  const bool force = settings.force.value_or(false);
  const OutputFolder folder(settings.out, kRunFiles, force);
  const Checkpoint checkpoint(folder.path());
  if (checkpoint.is_pending() && !force) {
    throw input_error(
        "'{0}' holds an unfinished run. Finish it with `--resume` {1}, or start again with "
        "`--force`.",
        settings.out, support::shell_word(settings.out));
  }
  const Training training{tables, decisions, data, folder};
  training.require_space(checkpoint.is_pending() ? checkpoint.bytes() : 0);
  if (settings.engine == "torch") training.try_out();
  context.stop_requested();  // From here on a signal saves the run, and says how to resume it.
  checkpoint.begin({to_store(settings), tables.fingerprint()}, decisions, streams);
  try {
    return training.run(context, stopwatch);
  } catch (const SamplingError&) {
    checkpoint.discard();  // It would diverge again, and must not block the next attempt.
    throw;
  }
}

fitting::Result resume(const std::string& folder_name, const Settings& changes,
                       fitting::Context& context) {
  const support::Stopwatch stopwatch;
  const OutputFolder folder(folder_name, kRunFiles, true);
  const Checkpoint checkpoint(folder.path());
  Checkpoint::Manifest manifest = checkpoint.read_manifest();
  Settings& settings = manifest.settings;
  settings.out = folder_name;
  settings.threads = 0;
  apply_changes(changes, settings);
  if (changes.steps) settings.time_limit.reset();
  fitting::validate(settings);
  fitting::Tables tables = checkpoint.read_tables(manifest);
  tables.read_as_given(settings);
  fitting::Decisions decisions = checkpoint.read_decisions();
  for (fitting::DecidedFit& fit : decisions.fits) fit.recipe.settings = settings;
  const EncodedSplit data = decisions.fits.back().rows_in(tables);
  const auto taken =
      static_cast<std::int64_t>(checkpoint.steps_taken(decisions.fits.back().recipe.warm_start));
  if (taken > settings.steps.value_or(taken)) {
    throw input_error(
        "`--steps` {} is less than the {} that the run has taken. Give the new total after "
        "warm-up.",
        *settings.steps, taken);
  }
  const Training training{tables, decisions, data, folder};
  training.require_space(checkpoint.is_pending() ? checkpoint.bytes() : 0);
  settings = to_store(settings);
  context.stop_requested();
  checkpoint.reopen(manifest);
  try {
    return training.run(context, stopwatch);
  } catch (const SamplingError& error) {
    checkpoint.discard();
    throw sampling_failure(
        "{} That takes a new run, since `--resume` keeps the settings. Earlier results in '{}' are "
        "as they were.",
        error.what(), folder_name);
  }
}

}  // namespace hfhr::run
