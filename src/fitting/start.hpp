#pragma once

// What the chains begin with: their coordinates, their first point, and the warm start.

#include "engine/coordinates.hpp"
#include "features/scans.hpp"
#include "fitting/plan.hpp"

namespace hfhr::fitting {

engine::Parameterisation parameterise(const Plan& plan, const models::Rows& rows);

/// The cycles at which the chains' waves start.
std::vector<features::Sinusoid> first_cycles(const Plan& plan, const models::Rows& rows);

/// Sets `chains.q`, without whitening.
template <class Real>
void draw_start(const Plan& plan, std::span<const features::Sinusoid> cycles,
                sampler::ChainBlock<Real>& chains);

/// Which coordinates the warm start moves.
std::vector<bool> warm_started(const Plan& plan, std::size_t dimension);

/// Makes a mixture one Gaussian of constant scale. While the noise shrinks, a narrow component
/// would otherwise take the rows over, and leave the chain with a wide one that it never gets rid
/// of.
template <class Real>
void clear_noise_details(const Plan& plan, support::Lanes<Real>& q);

}  // namespace hfhr::fitting
