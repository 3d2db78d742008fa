#pragma once

// When a run has done enough. But for the time limit, this depends on the chains and the training
// rows alone, so a run stops at the same step on any threads and after any interruption.

#include <cstddef>
#include <span>

#include "fitting/plan.hpp"

namespace hfhr::fitting {

/// The warm-up that the fit seems to need, given its estimated NLL at each review so far. It is no
/// more than `closing_warmup` of the last review once the fit has settled.
std::size_t needed_warmup(std::span<const double> nlls, const Effort& effort);

/// The shortest warm-up that can be chosen at `step`: the tuner needs the rest to settle its steps.
std::size_t closing_warmup(std::size_t step);

/// The plan's lengths, cut so that at most `affordable` more steps follow `step`, as far as that
/// leaves a draw.
Lengths cut_to(const Plan& plan, std::size_t step, std::size_t affordable);

}  // namespace hfhr::fitting
