#pragma once

// Every default of `train`. A recipe is plain numbers, and a checkpoint holds it, so a default can
// change without harm to any stored run.

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "features/problem.hpp"
#include "hfhr/settings.hpp"
#include "models/prior.hpp"
#include "sampler/steering.hpp"

namespace hfhr::fitting {

inline constexpr std::int64_t kDefaultSeed = 1;
inline constexpr double kDefaultTestFraction = 0.2;

enum class EngineKind { kFused, kTorch };
inline constexpr support::Names<EngineKind, 2> kEngines{{"fused", "torch"}};

/// All that the defaults may know about the training rows.
struct DataShape {
  std::size_t rows = 0;
  models::InputCounts inputs;
  /// For each input.
  std::vector<models::InputOrigin> origins;
  std::size_t classes = 0;  ///< 0 for a regression
  std::size_t heaps = 0;
  /// Whether over half of the rows have one value of the target.
  bool mostly_tied = false;
  /// The likelihood, if the kind of target leaves no choice.
  std::string likelihood;
  /// The size of a standardised value of the target.
  double target_scale = 1;
  /// For each heap: −1 if no value lies below it, 1 if none lies above, or else 0.
  std::vector<int> heap_sides;
};

/// When a run has done enough; see stopping.hpp.
struct Effort {
  /// Warm-up ends once doubling it has gained less than this, in nats a row.
  double tolerance = 0;
  std::size_t least_warmup = 0;
  std::size_t most_warmup = 0;
  /// Over all chains, and doubled if the error that more of them would remove is above the second.
  std::size_t draws = 0;
  double sampling_error = 0;
  /// Beyond so many steps the tolerance grows with their root, since each doubling is dearer than
  /// the last.
  double cheap_steps = HUGE_VAL;
  /// Beyond so many steps, warm-up goes on only while its gains are large.
  std::size_t usual_most_warmup = SIZE_MAX;
  /// The steps of sampling for each one of warm-up.
  double sampling_share = 0.4;
};

struct Recipe {
  /// With every default filled in, but for the lengths that the run is to find by itself.
  Settings settings;
  DataShape shape;

  // The network and its prior; see Architecture and AdaptivePrior.
  std::size_t components = 1;
  std::vector<std::size_t> rare_levels;
  models::WaveCounts waves;
  models::Constraints constraints;
  double noise_share = 1;

  // The start.
  double first_output_spread = 0;
  std::size_t warm_start = 0;
  double warm_start_rate = 0;

  // The sampler.
  sampler::PosteriorTraits traits;
  /// Whether γ and α are those that the tuner would choose.
  bool has_tuned_dynamics = false;
  std::size_t batches = 1;
  /// A step at which the anchor of the batches moves. It does so again after every two or three
  /// passes.
  std::size_t anchored_at = 0;
  /// The rows on which the inputs and the hidden units are measured, to whiten them; or 0.
  std::size_t moment_rows = 0;
  std::size_t probed_rows = 0;
  sampler::Warmup warmup;
  Effort effort;
  /// The training rows on which the trace is scored and warm-up is reviewed.
  std::size_t traced_rows = 0;
  /// See new_groups.hpp.
  bool balances_new_groups = false;

  /// What `--noise-scale` makes of the parameter log_scale.
  std::optional<double> fixed_log_scale() const;
  models::Architecture network() const;
  /// Multiply-adds of one gradient of one chain.
  double gradient_cost() const;
  /// The warm-up without the phases that ease a cold start.
  sampler::Warmup basic_warmup() const;
};

/// It depends on nothing else. Its own settings give the same recipe again.
Recipe recipe_for(const Settings& given, DataShape shape);

// These say how the table is read and encoded, so they come before its shape is known.
features::ColumnRoles roles_for(const Settings& given);
features::EncodingRecipe encoding_recipe_for(const Settings& given);
/// Of a regression.
std::string likelihood_for(const Settings& given, bool mostly_tied);

inline bool is_linear(const Settings& settings) {
  return settings.hidden == std::vector<std::int64_t>{0};
}

}  // namespace hfhr::fitting
