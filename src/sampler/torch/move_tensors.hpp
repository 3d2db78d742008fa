#pragma once

#include "sampler/torch/pilot.hpp"

namespace hfhr::optim {

/// Applies a stage's move, which is one for all, or one for each chain along the first dimension.
void apply_move(std::span<const sampler::Stage> stages, const Moving& one, Pilot& pilot);

/// Moves the position to where the stage takes its gradient.
void look_ahead(std::span<const sampler::Stage> stages, const Moving& one);

}  // namespace hfhr::optim
