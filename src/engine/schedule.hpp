#pragma once

// What the plan asks of each step. The host and a device both follow it, and decide none of it.

#include <array>
#include <cstddef>

#include "sampler/scheme.hpp"
#include "sampler/warmup.hpp"

namespace hfhr::engine {

/// Steps between checks of the chains' health, and between revisions of their coordinates.
inline constexpr std::size_t kCheckEvery = 10;

/// One of `count` equal runs of the training rows.
struct Batch {
  std::size_t index = 0;
  std::size_t count = 1;
  /// See Query.
  bool pulls_in_targets = false;

  std::size_t first_of(std::size_t rows) const { return index * rows / count; }
  std::size_t size_of(std::size_t rows) const {
    return (index + 1) * rows / count - first_of(rows);
  }
};

/// How one gradient is estimated; see PosteriorGradient.
struct Estimate {
  Batch batch;
  bool is_anchored = false;
  /// See sampler::Conditions.
  double power = 1;
};

struct StepOrder {
  std::size_t index = 0;
  sampler::Moment moment;
  sampler::Observed observed;
  /// Whether the anchor first moves to where the chains are.
  bool moves_anchor = false;
  /// For each gradient of the step.
  std::array<Estimate, 2> estimates;
  bool tunes = false;
  /// Whether the chains are then checked, which needs their energy.
  bool checks = false;
};

}  // namespace hfhr::engine
