#pragma once

#include <cstddef>
#include <cstdint>
#include <string>

#include "hfhr/settings.hpp"
#include "models/architecture.hpp"
#include "models/prior.hpp"
#include "sampler/scheme.hpp"

namespace hfhr::fitting {

inline constexpr std::int64_t kDefaultSeed = 1;
inline constexpr double kDefaultTestFraction = 0.2;

/// All that the defaults may know about the training rows.
struct DataShape {
  std::size_t rows = 0;
  std::size_t features = 0;
  std::size_t classes = 0;  ///< 0 for a regression
  /// Whether over half of the rows have one value of the target.
  bool mostly_tied = false;
};

/// Fills in every default. Resolving again changes nothing.
Settings resolve(Settings settings, DataShape shape);

/// Resolved settings in the form that the sampler works with.
struct Plan {
  Plan(const Settings& resolved, DataShape data);

  /// A tick is a step of the warm start or of the sampler.
  std::size_t ticks() const { return warm_start + last_step(); }
  std::size_t last_step() const { return warmup + steps; }
  std::size_t draws() const { return steps / thin; }
  /// Steps count from the start of warm-up; these ask about the state after `step` of them.
  bool is_draw(std::size_t step) const { return step > warmup && (step - warmup) % thin == 0; }
  bool is_traced(std::size_t step) const;
  bool is_observed(std::size_t step) const { return is_draw(step) || is_traced(step); }
  /// Multiply-adds of one gradient of one chain.
  double gradient_cost() const;

  Settings settings;
  DataShape shape;
  models::Architecture architecture;
  models::Prior prior;
  sampler::Dynamics dynamics;
  bool tuned;
  std::size_t chains;
  std::size_t batches;
  std::size_t warmup;
  std::size_t warm_start;
  std::size_t steps;
  std::size_t thin;
  std::size_t trace_every;
  std::uint64_t seed;
};

}  // namespace hfhr::fitting
