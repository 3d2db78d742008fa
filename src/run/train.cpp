#include "run/train.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "fitting/options.hpp"
#include "fitting/results.hpp"
#include "hfhr/error.hpp"
#include "run/checkpoint.hpp"
#include "run/output_folder.hpp"
#include "support/machine.hpp"
#include "support/stopwatch.hpp"
#include "support/text.hpp"

namespace hfhr::run {
namespace {

// Checkpoints come this often, or more rarely where they would take over 2% of the time.
constexpr double kCheckpointSeconds = 2;
constexpr double kWorkPerCheckpoint = 50;

// A run whose settings are resolved and whose folder is held.
class Training {
 public:
  Training(const Settings& settings, const fitting::Inputs& inputs, const fitting::FitData& data,
           const OutputFolder& folder, fitting::Context& context)
      : settings_(settings),
        inputs_(inputs),
        data_(data),
        folder_(folder),
        checkpoint_(folder.path()),
        context_(context),
        pool_(fitting::thread_count(settings, context.ranks)) {}

  // Refuses a device that cannot be used, by making a fit without running it.
  void try_out() {
    const fitting::Driver unused(fitting::Plan(settings_, data_.shape()), data_, pool_, nullptr);
  }

  report::TrainResult run(const support::Stopwatch& since_start) {
    fitting::Results results(settings_, inputs_.describe(data_), pool_,
                             [this] { stop_if_requested(); });
    for (const std::string& sentence : results.reading()) context_.notice(sentence);
    for (std::size_t index = 0; index + 1 < inputs_.splits.size(); ++index) {
      const fitting::FitData fold = inputs_.prepare(inputs_.splits[index]);
      results.add_fold(sample(index, fold), fold);
    }
    const fitting::Sampled sampled = sample(inputs_.splits.size() - 1, data_);
    context_.progress("scoring", 1);
    report::TrainResult result = results.finish(sampled, data_, folder_.staging());
    result.ranks = context_.ranks != nullptr ? context_.ranks->size() : 1;
    result.total_seconds = earlier_seconds_ + since_start.seconds();
    fitting::write_reports(result, folder_.staging());
    folder_.publish();
    checkpoint_.finish();
    return result;
  }

  // `reused_bytes` are on the disk already, and will be kept or freed.
  void require_space(double reused_bytes) const {
    const fitting::Plan plan(settings_, data_.shape());
    require_room(plan, plan.chains);
    const double draws = static_cast<double>(plan.chains) * static_cast<double>(plan.draws());
    support::require_memory(60 * draws, fmt::format("{} draws", draws), "Raise --thin.");
    const double sweep =
        4 * static_cast<double>(plan.architecture.parameters() + prediction::kStatistics);
    const double pointwise =
        settings_.pointwise.value_or(false) ? 12 * static_cast<double>(data_.train.size()) : 0;
    // A journal for each fit, and posterior.nc.
    const auto copies = static_cast<double>(inputs_.splits.size() + 1);
    support::require_disk(folder_.path(), draws * (copies * sweep + pointwise) + 1e5 - reused_bytes,
                          "Free some, choose another --out, or raise --thin.");
  }

 private:
  void stop_if_requested() const {
    if (!context_.stop_requested()) return;
    throw fitting::Interrupted(
        "interrupted. The run is saved; finish it with: hfhr train --resume " +
        support::shell_word(folder_.path().string()));
  }

  fitting::Sampled sample(std::size_t index, const fitting::FitData& data) {
    const fitting::Plan plan(settings_, data.shape());
    fitting::Driver fit(plan, data, pool_, context_.ranks);
    checkpoint_.restore(index, fit);
    earlier_seconds_ += fit.progress.seconds;
    Journal journal(checkpoint_.journal_path(index), plan,
                    (std::max(fit.step(), plan.warmup) - plan.warmup) / plan.thin);
    const std::size_t fits = inputs_.splits.size();
    const std::string fold = index + 1 < fits ? fmt::format("fold {}, ", index + 1) : "";
    double next_checkpoint = fit.progress.seconds + kCheckpointSeconds;
    stop_if_requested();
    while (!fit.finished()) {
      context_.progress(fold + fit.phase(), (static_cast<double>(index) + fit.share_done()) /
                                                static_cast<double>(fits));
      if (const std::vector<float> draw = fit.advance(); !draw.empty()) journal.append(draw);
      const bool stopping = context_.stop_requested();
      if (!stopping && !fit.finished() && fit.progress.seconds < next_checkpoint) continue;
      const support::Stopwatch saving;
      journal.sync();
      checkpoint_.save(index, fit);
      fit.progress.seconds += saving.seconds();
      next_checkpoint = fit.progress.seconds +
                        std::max(kCheckpointSeconds, kWorkPerCheckpoint * saving.seconds());
      if (stopping) stop_if_requested();
    }
    return {plan, {plan.architecture, data.encoding, journal.draws()}, fit.progress};
  }

  const Settings& settings_;
  const fitting::Inputs& inputs_;
  const fitting::FitData& data_;
  const OutputFolder& folder_;
  Checkpoint checkpoint_;
  fitting::Context& context_;
  support::ThreadPool pool_;
  double earlier_seconds_ = 0;
};

Checkpoint::Manifest manifest_of(Settings settings, const fitting::Inputs& inputs) {
  settings.out.clear();  // A run's folder may be moved.
  settings.force.reset();
  return {fitting::with_absolute_paths(settings), inputs.fingerprint()};
}

void apply_changes(const Settings& changes, Settings& settings) {
  for (const fitting::Option& option : fitting::options()) {
    if (!option.is_set(changes)) continue;
    if (!option.is_one_of({"data", "test-data", "steps", "threads", "pointwise"})) {
      throw InputError(
          fmt::format("--{} cannot be given with --resume, which keeps the run's settings. Leave "
                      "it out, or start a new run.",
                      option.name));
    }
    option.copy(changes, settings);
  }
}

}  // namespace

report::TrainResult train(const Settings& given, fitting::Context& context,
                          fitting::Streams streams) {
  const support::Stopwatch stopwatch;
  fitting::validate(given);
  const fitting::Inputs inputs(given, streams);
  const fitting::FitData data = inputs.prepare(inputs.splits.back());
  const Settings settings = fitting::resolve(given, data.shape());
  if (given.alpha && !settings.alpha)
    context.notice("--alpha has no effect on " + settings.sampler + ".");
  const bool force = settings.force.value_or(false);
  const OutputFolder folder(settings.out, fitting::kRunFiles, force);
  const Checkpoint checkpoint(folder.path());
  if (checkpoint.is_pending() && !force) {
    throw InputError(fmt::format(
        "'{0}' holds an unfinished run. Finish it with --resume {1}, or start again with --force.",
        settings.out, support::shell_word(settings.out)));
  }
  Training training(settings, inputs, data, folder, context);
  training.require_space(checkpoint.is_pending() ? checkpoint.bytes() : 0);
  if (settings.device != "cpu") training.try_out();
  checkpoint.begin(manifest_of(settings, inputs), streams);
  try {
    return training.run(stopwatch);
  } catch (const SamplingError&) {
    checkpoint.discard();  // It would diverge again, and must not block the next attempt.
    throw;
  }
}

report::TrainResult resume(const std::string& folder_name, const Settings& changes,
                           fitting::Context& context) {
  const support::Stopwatch stopwatch;
  const OutputFolder folder(folder_name, fitting::kRunFiles, true);
  const Checkpoint checkpoint(folder.path());
  auto [settings, fingerprint] = checkpoint.read_manifest();
  settings.out = folder_name;
  settings.threads = 0;
  apply_changes(changes, settings);
  fitting::validate(settings);
  fitting::Streams streams = checkpoint.read_streams();
  const fitting::Inputs inputs(settings, streams);
  if (inputs.fingerprint() != fingerprint) {
    throw InputError(fmt::format(
        "'{}'{} has changed since the run began. Restore it, or train again with --force.",
        settings.data, settings.test_data.empty() ? "" : " or '" + settings.test_data + "'"));
  }
  const fitting::FitData data = inputs.prepare(inputs.splits.back());
  const fitting::Plan plan(fitting::resolve(settings, data.shape()), data.shape());
  if (const std::size_t saved = checkpoint.saved_ticks(); saved > plan.ticks()) {
    throw InputError(fmt::format(
        "--steps {} is less than the {} that the run has taken. Give the new total after warm-up.",
        plan.steps, saved - plan.warm_start - plan.warmup));
  }
  Training training(settings, inputs, data, folder, context);
  training.require_space(checkpoint.bytes());
  checkpoint.reopen(manifest_of(settings, inputs));
  return training.run(stopwatch);
}

}  // namespace hfhr::run
