#include "study/compare.hpp"

#include <algorithm>

#include "fitting/inputs.hpp"
#include "fitting/options.hpp"
#include "run/output_folder.hpp"
#include "run/run_files.hpp"
#include "run/table_files.hpp"
#include "support/wording.hpp"

namespace hfhr::study {
namespace {

constexpr std::int64_t kTunedSteps = 5000;

using Choices = std::vector<std::optional<double>>;

// An empty list leaves the setting to its default.
Choices choices(const std::vector<double>& list, bool applies = true) {
  return list.empty() || !applies ? Choices(1) : Choices(list.begin(), list.end());
}

std::vector<Settings> combinations(const CompareSettings& compared) {
  std::vector<Settings> all;
  Settings one = compared.common;
  for (const std::optional<double> step_size : choices(compared.step_sizes)) {
    for (const std::string& name : compared.samplers) {
      const sampler::Scheme scheme = sampler::kSchemes(name);
      for (const std::optional<double> gamma : choices(compared.gammas, has_momentum(scheme))) {
        for (const std::optional<double> alpha : choices(compared.alphas, has_alpha(scheme))) {
          one.sampler = name;
          one.step_size = step_size;
          one.gamma = gamma;
          one.alpha = alpha;
          all.push_back(one);
        }
      }
    }
  }
  return all;
}

// What all curves share is resolved once, from a stand-in for any of them.
Settings stand_in(const CompareSettings& compared) {
  Settings settings = compared.common;
  if (compared.tune && !(compared.step_sizes.empty() && compared.alphas.empty())) {
    throw input_error(
        "`--tune` searches for the step size and α itself. Leave out `--step-size` and `--alpha`.");
  }
  for (const std::string& name : compared.samplers)
    fitting::validate_values({.sampler = name.empty() ? " " : name});
  for (const double value : compared.step_sizes) fitting::validate_values({.step_size = value});
  for (const double value : compared.gammas) fitting::validate_values({.gamma = value});
  for (const double value : compared.alphas) fitting::validate_values({.alpha = value});
  fitting::require_in_range("repeats", static_cast<double>(compared.repeats.value_or(1)),
                            {1, 1000});
  fitting::require_in_range("split-seed", static_cast<double>(compared.split_seed.value_or(0)),
                            {0, 1e19});
  fitting::require_in_range("goal", compared.goal.value_or(0), {-1e12, 1e12});
  if (compared.tune || !compared.step_sizes.empty()) {
    settings.step_size = 1;
    settings.warmup = settings.warmup.value_or(0);
    settings.steps = settings.steps.value_or(compared.tune ? 400 : 1000);
  }
  // Curves can only be compared at one length.
  settings.warmup = settings.warmup.value_or(kTunedSteps);
  settings.steps = settings.steps.value_or(kTunedSteps);
  if (compared.tune) settings.chains = settings.chains.value_or(64);
  fitting::validate(settings);
  return settings;
}

// About 400 points a curve, at round steps.
std::int64_t trace_gap(std::int64_t steps) {
  for (std::int64_t power = 1;; power *= 10) {
    for (const std::int64_t gap : {power, 2 * power, 5 * power}) {
      if (steps <= 400 * gap) return gap;
    }
  }
}

}  // namespace

std::string compare(const CompareSettings& settings, fitting::Context& context) {
  const Settings given = stand_in(settings);
  run::Streams streams;
  Settings for_split = given;
  if (settings.split_seed) for_split.seed = settings.split_seed;
  fitting::Inputs inputs(for_split, run::read_tables(given, streams));
  fitting::EncodedSplit data = inputs.prepare(inputs.splits.back(), given);
  Settings shared = fitting::recipe_for(given, data.shape()).settings;
  shared.thin = shared.steps;
  shared.effort.clear();
  if (*shared.trace_every == 0) shared.trace_every = trace_gap(*shared.warmup + *shared.steps);
  run::refuse_trained_model(shared.out);
  const run::OutputFolder folder(shared.out, run::kRunFiles, shared.force.value_or(false));
  Comparison comparison{settings};
  for (const Note& note : inputs.describe(data)) {
    context.notice(note);
    comparison.reading.push_back(note.sentence().worded());
  }
  support::ThreadPool pool(fitting::thread_count(shared, context.ranks));

  comparison.settings.common = shared;
  std::optional<Goal> goal;
  if (settings.goal) goal = {*settings.goal};
  std::vector<Settings> all;
  if (settings.tune) {
    comparison.search =
        search_settings(shared, goal, settings.samplers, settings.gammas, data, pool, context);
    goal = comparison.search->goal;
    for (const Tuned& tuned : comparison.search->samplers) all.push_back(tuned.best);
  } else {
    all = combinations(comparison.settings);
  }

  const std::int64_t repeats = settings.repeats.value_or(settings.tune ? 5 : 1);
  std::vector<Repeats> runs(all.size());
  diagnostics::Trace no_features;
  double done = 0;
  for (std::int64_t repeat = 0; repeat < repeats; ++repeat) {
    // The settings that a search found have seen its split's training rows.
    if (repeat > 0 && !settings.split_seed && !settings.tune) {
      inputs.split(with_later_seed(shared, repeat));
      data = inputs.prepare(inputs.splits.back(), given);
    }
    no_features.push_back(nll_without_features(shared, data, pool));
    for (std::size_t i = 0; i < all.size(); ++i, ++done) {
      const auto show = [&](const fitting::Driver& fit) {
        context.progress(all[i].sampler, (done + fit.share_done()) /
                                             static_cast<double>(repeats * std::ssize(all)));
        return true;
      };
      runs[i].push_back(
          CurveRunner(data, pool, context.ranks).run(with_later_seed(all[i], repeat), show));
    }
  }
  comparison.race = Race(std::move(runs), no_features, goal);

  std::string text = write_comparison(comparison, folder.staging());
  folder.publish();
  if (std::ranges::all_of(comparison.race.standings,
                          [](Standing one) { return one == Standing::kDiverged; })) {
    throw sampling_failure(
        "every curve diverged. Lower `--step-size` or `--alpha`, or leave `--step-size` out to let "
        "the samplers tune themselves.");
  }
  return text;
}

}  // namespace hfhr::study
