#pragma once

// Where the rows hold a group's weights, its scale can change only if all of their variables change
// against it, and the chains creep along that ridge. So warm-up also draws the scales given the
// weights, which needs no gradient. This is Yu and Meng's interweaving of two parameterisations.

#include "models/adaptive_prior.hpp"
#include "sampler/chain_block.hpp"

namespace hfhr::engine {

/// Metropolis steps on a, b and c in `normals`, at fixed weights. They move only where the
/// `curvature` of the likelihood exceeds the prior's `precision` for most of the weights. Returns
/// for each group what its u must be multiplied by; it leaves those as they are.
template <class Real>
support::Lanes<Real> redraw_scales(const models::AdaptivePrior& prior,
                                   support::Lanes<Real>& normals,
                                   const support::Lanes<Real>& curvature,
                                   const support::Lanes<Real>& precision, sampler::BlockId id,
                                   std::size_t step);

}  // namespace hfhr::engine
