#include "fitting/plan.hpp"

#include <algorithm>

#include "support/random.hpp"
#include "support/wording.hpp"

namespace hfhr::fitting {
namespace {

std::size_t count(const std::optional<std::int64_t>& setting) {
  return static_cast<std::size_t>(setting.value());
}

}  // namespace

Plan::Plan(Recipe recipe)
    : Recipe(std::move(recipe)),
      architecture(network()),
      prior(models::kPriors(settings.prior)),
      dynamics{sampler::kSchemes(settings.sampler), settings.step_size.value_or(1),
               settings.gamma.value_or(1), settings.alpha.value_or(0)},
      tuned(!settings.step_size),
      engine(kEngines(settings.engine)),
      chains(count(settings.chains)),
      lengths(lengths_after(settings.warmup ? count(settings.warmup) : effort.most_warmup)),
      seed(count(settings.seed)) {
  lengths.is_open = !settings.warmup;
  if (lengths.draws() == 0) {
    throw input_error("`--thin` {} leaves no draw in {} steps. Lower it, or raise `--steps`.",
                      lengths.thin, lengths.steps);
  }
}

Lengths Plan::lengths_after(std::size_t warmup_steps) const {
  const std::size_t draws = std::clamp<std::size_t>(effort.draws / chains, 8, 100);
  const std::size_t steps =
      settings.steps
          ? count(settings.steps)
          : static_cast<std::size_t>(effort.sampling_share * static_cast<double>(warmup_steps));
  const std::size_t thin =
      settings.thin ? count(settings.thin) : std::max<std::size_t>(1, steps / draws);
  return {warmup_steps,
          settings.steps ? steps : thin * std::max(draws, settings.thin ? steps / thin : 0), thin};
}

// A point costs about as much as a step. Apart from the last, the points do not depend on the
// run's length, so a run that ended on a draw extends as if it had been long from the start.
bool Plan::is_traced(std::size_t step) const {
  if (step == last_step()) return true;
  if (settings.trace_every > 0) return step % count(settings.trace_every) == 0;
  if (step < 100) return step == 0 || step % 20 == 0 || 10 % step == 0;
  std::size_t gap = 100;
  while (step >= 100 * gap) gap *= 10;
  return step % gap == 0;
}

engine::Batch Plan::batch_at(std::uint64_t evaluation) const {
  return {support::Random(seed, support::Purpose::kBatch, 0, evaluation)() * batches >> 32,
          batches};
}

engine::StepOrder Plan::order_of(std::size_t index, bool was_observed) const {
  const std::size_t step = index + 1;
  const sampler::Moment now = warmup.at(index, lengths.warmup);
  // The errors of batches that come in turn cancel within a pass, before they can heat the chains.
  // That is not unbiased step by step, so sampling takes them at random.
  const bool in_turn = tuned && index < lengths.warmup && traits.standard_prior;
  const auto estimate = [&](std::size_t i) {
    const std::size_t turn = index * gradients_per_step(dynamics.scheme) + i;
    engine::Batch batch =
        in_turn ? engine::Batch{turn % batches, batches} : batch_at(warm_start + 2 * index + i);
    batch.pulls_in_targets = now.plain_noise;
    return engine::Estimate{batch, batches > 1, now.power};
  };
  return {.index = index,
          .moment = now,
          .observed = {was_observed, is_observed(step)},
          // That costs a pass over the rows, which makes a step half as dear again.
          .moves_anchor =
              batches > 1 && (index - anchored_at) % ((now.looseness == 1 ? 3 : 2) * batches) == 0,
          .estimates = {estimate(0), estimate(1)},
          .tunes = tunes(index),
          .checks = step % engine::kCheckEvery == 0 || is_observed(step) || index == 0 ||
                    step == lengths.warmup};
}

}  // namespace hfhr::fitting
