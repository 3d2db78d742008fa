#pragma once

#include <cstddef>
#include <cstdint>

#include "engine/schedule.hpp"
#include "fitting/recipe.hpp"

namespace hfhr::fitting {

/// Steps between two reviews of an open warm-up.
inline constexpr std::size_t kReviewEvery = 25;

/// How long a run is, in steps.
struct Lengths {
  std::size_t warmup = 0;
  std::size_t steps = 0;
  std::size_t thin = 1;
  /// Whether warm-up may yet be ended sooner; `warmup` is then the most that it may take.
  bool is_open = false;

  std::size_t draws() const { return steps / thin; }
  /// The draws that have been kept after `step` steps.
  std::size_t draws_at(std::size_t step) const { return (std::max(step, warmup) - warmup) / thin; }
};

/// A recipe as a schedule of steps. It chooses nothing.
struct Plan : Recipe {
  explicit Plan(Recipe recipe);

  /// The lengths that go with a warm-up, as far as the settings leave them free.
  Lengths lengths_after(std::size_t warmup_steps) const;

  /// A tick is a step of the warm start or of the sampler.
  std::size_t ticks() const { return warm_start + last_step(); }
  std::size_t last_step() const { return lengths.warmup + lengths.steps; }
  /// Steps count from the start of warm-up; these ask about the state after `step` of them.
  bool is_draw(std::size_t step) const {
    return step > lengths.warmup && (step - lengths.warmup) % lengths.thin == 0;
  }
  bool is_traced(std::size_t step) const;
  /// Whether the driver then asks if warm-up can end.
  bool is_reviewed(std::size_t step) const {
    return lengths.is_open && step > 0 && step < lengths.warmup && step % kReviewEvery == 0;
  }
  bool is_observed(std::size_t step) const {
    return is_draw(step) || is_traced(step) || is_reviewed(step);
  }

  /// The batch of the gradient with that number, for all chains alike.
  engine::Batch batch_at(std::uint64_t evaluation) const;
  /// The adaptive prior's scales go on moving, and the curvature with them, so its tuning never
  /// ends.
  bool tunes(std::size_t index) const {
    return tuned && (index < lengths.warmup || traits.standard_prior);
  }
  /// All that is decided about the step `index`.
  engine::StepOrder order_of(std::size_t index, bool was_observed) const;

  models::AdaptivePrior adaptive_prior() const {
    return {architecture, shape.origins, settings.prior_scale.value_or(1), noise_share};
  }

  models::Architecture architecture;
  models::Prior prior;
  sampler::Dynamics dynamics;
  bool tuned;
  EngineKind engine;
  std::size_t chains;
  Lengths lengths;
  std::uint64_t seed;
};

}  // namespace hfhr::fitting
