#include "study/sample.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "fitting/options.hpp"
#include "fitting/ranks.hpp"
#include "fitting/recipe.hpp"
#include "report/text_table.hpp"
#include "study/potential_run.hpp"
#include "support/files.hpp"
#include "support/machine.hpp"
#include "support/statistics.hpp"
#include "support/text.hpp"
#include "support/wording.hpp"

namespace hfhr::study {
namespace {

models::Potential make_potential(const NamedPotential& named) {
  const std::string& name = named.name;
  if (name != "gaussian" && (named.curvature || named.condition)) {
    throw input_error(
        "`--curvature` and `--condition` are for `--potential` gaussian. Leave them out.");
  }
  const std::int64_t usual = name == "logsumexp"                       ? 10
                             : name == "rosenbrock" || named.condition ? 2
                                                                       : 1;
  fitting::require_in_range("dim", static_cast<double>(named.dimension.value_or(usual)), {1, 1e7});
  fitting::require_in_range("curvature", named.curvature.value_or(1), fitting::kPositive);
  fitting::require_in_range("condition", named.condition.value_or(1), fitting::kPositive);
  const auto dimension = static_cast<std::size_t>(named.dimension.value_or(usual));
  if (name == "gaussian")
    return models::gaussian(dimension, named.curvature.value_or(1), named.condition.value_or(1));
  if (name == "quartic") return models::quartic(dimension);
  if (name == "perturbed") return models::perturbed(dimension);
  if (name == "bimodal") return models::bimodal(dimension);
  if (name == "logsumexp") return models::log_sum_exp(dimension);
  if (name == "rosenbrock" && dimension == 2) return models::rosenbrock();
  if (name == "rosenbrock")
    throw input_error("`--potential` rosenbrock has two coordinates. Leave `--dim` out.");
  const std::vector<std::string> names{"gaussian", "quartic",    "perturbed",
                                       "bimodal",  "rosenbrock", "logsumexp"};
  throw input_error("`--potential` cannot be '{}'. It takes {}.{}", name, fmt::join(names, ", "),
                    support::did_you_mean(name, names));
}

std::string summarise(const std::vector<std::vector<double>>& positions) {
  constexpr std::size_t kMostListed = 10;
  report::TextTable table{{"", "mean", "variance"}};
  for (std::size_t i = 0; i < std::min(kMostListed, positions[0].size()); ++i) {
    std::vector<double> values;
    values.reserve(positions.size());
    for (const std::vector<double>& position : positions) values.push_back(position[i]);
    table.push_back({fmt::format("q{}", i + 1), report::brief(support::mean(values)),
                     report::brief(support::variance(values))});
  }
  return report::to_text(table);
}

}  // namespace

Settings as_settings(const SampleSettings& settings) {
  return {.sampler = settings.sampler,
          .step_size = settings.step_size,
          .gamma = settings.gamma,
          .alpha = settings.alpha,
          .chains = settings.chains,
          .warmup = settings.warmup,
          .steps = settings.steps,
          .seed = settings.seed,
          .threads = settings.threads.value_or(1)};
}

std::vector<std::vector<double>> sample_potential(const models::Potential& potential,
                                                  const std::vector<double>& start,
                                                  const Settings& settings) {
  fitting::validate_values(settings);
  if (start.empty() || start.size() != potential.dimension) {
    throw input_error("`--start` has {} values for {} coordinates. Give one, or one for each.",
                      start.size(), potential.dimension);
  }
  for (const double value : start) fitting::require_in_range("start", value, {-1e12, 1e12});
  const bool tuned = !settings.step_size;
  const auto warmup = static_cast<std::size_t>(settings.warmup.value_or(tuned ? 2000 : 0));
  const sampler::Scheme scheme =
      sampler::kSchemes(settings.sampler.empty() ? "hfhr" : settings.sampler);
  // More friction than a network needs: without a warm start, it must absorb the fall from `start`.
  const PotentialRunPlan plan{
      {scheme, settings.step_size.value_or(1), settings.gamma.value_or(tuned ? 0.1 : 1),
       settings.alpha.value_or(0.1)},
      static_cast<std::size_t>(settings.chains.value_or(1000)),
      start,
      static_cast<std::uint64_t>(settings.seed.value_or(fitting::kDefaultSeed)),
      tuned ? warmup : 0};
  support::require_memory(
      120 * static_cast<double>(plan.chains + 8) * static_cast<double>(start.size()),
      "these chains", "Lower --chains or --dim.");
  support::ThreadPool pool(fitting::thread_count(settings, nullptr));
  PotentialRun chains(potential, plan, pool);
  chains.advance(warmup + static_cast<std::size_t>(settings.steps.value_or(1000)));
  if (chains.diverged()) {
    throw SamplingError(tuned ? "the chains diverged. Raise --warmup, or give a small --step-size."
                              : fmt::format("the chains diverged. Lower --step-size (now {}){}.",
                                            *settings.step_size,
                                            has_alpha(scheme) ? " or --alpha" : ""));
  }
  if (tuned && chains.is_still_falling()) {
    throw sampling_failure(
        "the chains are still falling from `--start`. Start nearer the mode, raise `--warmup`, or "
        "give a `--step-size`.");
  }
  return chains.positions();
}

std::string sample_to_file(const NamedPotential& named, const Settings& settings) {
  const models::Potential potential = make_potential(named);
  std::optional<support::AtomicFile> file;
  if (!settings.out.empty() && settings.out != "-") file.emplace(settings.out);
  const auto positions = sample_potential(
      potential,
      named.start.size() == 1 ? std::vector(potential.dimension, named.start[0]) : named.start,
      settings);
  std::string csv;
  for (std::size_t i = 1; i <= potential.dimension; ++i)
    csv += fmt::format("q{}{}", i, i < potential.dimension ? ',' : '\n');
  for (const std::vector<double>& position : positions)
    csv += fmt::format("{}\n", fmt::join(position, ","));
  if (!file) return csv;
  file->write(csv);
  file->commit();
  return summarise(positions);
}

}  // namespace hfhr::study
