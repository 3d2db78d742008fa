#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "engine/schedule.hpp"
#include "hfhr/settings.hpp"
#include "models/adaptive_prior.hpp"
#include "models/prior.hpp"
#include "sampler/tuner.hpp"
#include "support/rules.hpp"

namespace hfhr::fitting {

/// All that the defaults may know about the training rows.
struct DataShape {
  std::size_t rows = 0;
  models::InputCounts inputs;
  std::size_t classes = 0;  ///< 0 for a regression
  std::size_t heaps = 0;
  /// Whether over half of the rows have one value of the target.
  bool mostly_tied = false;
  /// For each input.
  std::vector<models::InputOrigin> origins;
  Rules rules;
  /// Whether the target is taken for a whole number.
  bool is_whole = false;
};

enum class EngineKind { kFused, kTorch };
inline constexpr support::Names<EngineKind, 2> kEngines{{"fused", "torch"}};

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

/// What --effort stands for.
struct Effort {
  /// Warm-up ends once doubling it has gained less than this, in nats a row.
  double tolerance;
  std::size_t least_warmup;
  std::size_t most_warmup;
  /// Over all chains, and doubled if the error that more of them would remove is above the second.
  std::size_t draws;
  double sampling_error;
  /// Beyond so many steps the tolerance grows with their root, since each doubling is dearer than
  /// the last.
  double cheap_steps = HUGE_VAL;
  /// Beyond so many steps, warm-up goes on only while its gains are large.
  std::size_t usual_most_warmup = SIZE_MAX;
};

/// Resolved settings in the form that the sampler works with.
struct Plan {
  Plan(const Settings& resolved, DataShape data);

  /// The lengths that go with a warm-up, as far as the settings leave them free.
  Lengths lengths_after(std::size_t warmup) const;

  /// A tick is a step of the warm start or of the sampler.
  std::size_t ticks() const { return warm_start + last_step(); }
  std::size_t last_step() const { return lengths.warmup + lengths.steps; }
  /// Steps count from the start of warm-up; these ask about the state after `step` of them.
  bool is_draw(std::size_t step) const {
    return step > lengths.warmup && (step - lengths.warmup) % lengths.thin == 0;
  }
  bool is_traced(std::size_t step) const;
  /// Whether the driver then asks if warm-up can end.
  bool is_reviewed(std::size_t step) const;
  bool is_observed(std::size_t step) const {
    return is_draw(step) || is_traced(step) || is_reviewed(step);
  }

  /// The power to which the likelihood is raised at a step. Early in warm-up on many rows it is
  /// below 1.
  double likelihood_share(std::size_t index) const;
  /// The batch of the gradient with that number, for all chains alike.
  engine::Batch batch_at(std::uint64_t evaluation) const;
  /// The adaptive prior's scales go on moving, and the curvature with them, so its tuning never
  /// ends.
  bool tunes(std::size_t index) const {
    return tuned && (index < lengths.warmup || traits.standard_prior);
  }
  /// All that is decided about the step `index`.
  engine::StepOrder order_of(std::size_t index, bool was_observed) const;

  /// The first steps of warm-up, in which a mixture's noise is one Gaussian that far targets cannot
  /// escape. So the mean is fitted before the noise can explain the hard rows away.
  std::size_t plain_noise_steps() const;

  /// Multiply-adds of one gradient of one chain.
  double gradient_cost() const;
  models::AdaptivePrior adaptive_prior() const;

  Settings settings;
  DataShape shape;
  models::Architecture architecture;
  models::Prior prior;
  sampler::PosteriorTraits traits;
  sampler::Dynamics dynamics;
  bool tuned;
  EngineKind engine;
  std::size_t chains;
  std::size_t batches;
  Effort effort;
  Lengths lengths;
  std::size_t warm_start;
  std::size_t trace_every;
  std::uint64_t seed;
};

/// Steps between two reviews of an open warm-up.
inline constexpr std::size_t kReviewEvery = 25;
/// Above this many training rows a network has fewer waves, and a hurried run takes batches.
inline constexpr std::size_t kManyRows = 1200;

// Of settings that are resolved as far as each needs.
bool takes_shortcuts(const Settings& settings, const DataShape& shape);
/// Whether it also gives up a little of the fit for time, on batches.
bool is_hurried(const Settings& settings, const DataShape& shape);
models::Architecture architecture_of(const Settings& settings, const DataShape& shape);
std::size_t batches_of(const Settings& settings, const DataShape& shape);
sampler::PosteriorTraits traits_of(const Settings& settings, const DataShape& shape);

}  // namespace hfhr::fitting
