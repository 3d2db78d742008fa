#include "density/sample.hpp"

#include <algorithm>
#include <numeric>

#include "fitting/options.hpp"
#include "support/machine.hpp"

namespace hfhr::density {

SampleSettings sample_settings(const Settings& all) {
  return {all.sampler, all.step_size, all.gamma, all.alpha,   all.chains,
          all.warmup,  all.steps,     all.seed,  all.threads, all.thin};
}

Task task_for(const SampleSettings& settings, const std::vector<std::vector<double>>& starts) {
  fitting::validate_values({.sampler = settings.sampler,
                            .step_size = settings.step_size,
                            .gamma = settings.gamma,
                            .alpha = settings.alpha,
                            .chains = settings.chains,
                            .warmup = settings.warmup,
                            .steps = settings.steps,
                            .thin = settings.thin,
                            .seed = settings.seed,
                            .threads = settings.threads});
  const auto count = [](std::optional<std::int64_t> given, std::size_t usual) {
    return given ? static_cast<std::size_t>(*given) : usual;
  };
  Task task{.chains = count(settings.chains, starts.size() > 1 ? starts.size() : 8),
            .scheme = sampler::kSchemes(settings.sampler.empty() ? "hfhr" : settings.sampler),
            .step_size = settings.step_size,
            .gamma = settings.gamma,
            .alpha = settings.alpha,
            .warmup = count(settings.warmup, 1000),
            .steps = count(settings.steps, 4000),
            .seed = count(settings.seed, 1)};
  if (starts.size() != 1 && starts.size() != task.chains)
    throw input_error("`--start` has {} points for {} chains. Give one, or one for each.",
                      starts.size(), task.chains);
  const std::size_t dimension = starts[0].size();
  // Unless it is asked to, it keeps no more than 160 MB of draws.
  task.thin = count(settings.thin,
                    std::min(task.steps, 1 + task.chains * task.steps * dimension / 20'000'000));
  if (task.thin > task.steps)
    throw input_error("`--thin` {} leaves no draw in {} steps. Lower it, or raise `--steps`.",
                      task.thin, task.steps);
  const std::size_t draws = task.steps / task.thin;
  support::require_memory(
      8 * static_cast<double>(task.chains * (dimension + 3)) * static_cast<double>(draws + 30),
      "these chains", "Keep fewer chains or draws.");
  for (std::size_t chain = 0; chain < task.chains; ++chain) {
    const std::vector<double>& start = starts[chain % starts.size()];
    if (start.empty() || start.size() != dimension)
      throw input_error(
          "each point of `--start` needs the same number of coordinates, and at least one.");
    for (const double value : start) fitting::require_in_range("start", value, {-1e12, 1e12});
    task.starts.insert(task.starts.end(), start.begin(), start.end());
  }
  return task;
}

checks::ChainVerdict judge(const Task& task, const Run& run) {
  return checks::judge_chains({.chains = run.chains,
                               .draws = run.draws,
                               .quantities = run.dimension,
                               .virials = run.virials,
                               .coordinates = run.dimension,
                               .steps = task.chains * task.steps,
                               .divergences = static_cast<std::size_t>(std::accumulate(
                                   run.divergences.begin(), run.divergences.end(), 0.0)),
                               .not_finite = run.not_finite,
                               .unexplained_change = run.unexplained_change,
                               .is_tuned = !task.step_size});
}

Chains sample_chains(const Task& task, const Spelling& spelling) {
  Run run = run_chains(task);
  const checks::ChainVerdict judged = judge(task, run);
  const checks::Verdict& verdict = judged.verdict;
  Chains chains{run.chains,
                run.per_chain,
                run.dimension,
                std::move(run.draws),
                std::move(run.log_densities),
                std::move(run.step_sizes),
                std::move(run.divergences)};
  for (const diagnostics::Convergence& one : judged.convergence) {
    chains.r_hat.push_back(one.r_hat);
    chains.ess.push_back(std::min(one.ess_bulk, one.ess_tail));
  }
  chains.verdict = {verdict.level(), verdict.text.worded(spelling), verdict.next.worded(spelling)};
  return chains;
}

}  // namespace hfhr::density
