#pragma once

// The adaptive prior's map from standard normal variables to the network's parameters, and back.

#include "models/adaptive_prior.hpp"
#include "support/lanes.hpp"

namespace hfhr::engine {

using support::Lanes;

template <class Real>
struct GroupScales {
  GroupScales(const models::AdaptivePrior& prior, std::size_t width)
      : scale(prior.groups.size(), width), slope(scale), pull(scale) {}

  Lanes<Real> scale;
  /// Its derivative by the argument of its softplus.
  Lanes<Real> slope;
  /// Room for the energy's derivative by the scale.
  Lanes<Real> pull;
};

/// Sets `scales` and `weights` from `normals`.
void scale_up(const models::AdaptivePrior& prior, const Lanes<float>& normals,
              GroupScales<float>& scales, Lanes<float>& weights);
void scale_up(const models::AdaptivePrior& prior, const Lanes<double>& normals,
              GroupScales<double>& scales, Lanes<double>& weights);

/// From a gradient by the weights that `scale_up` gave last to one by the normals.
void scale_back(const models::AdaptivePrior& prior, const Lanes<float>& normals,
                GroupScales<float>& scales, const Lanes<float>& by_weights,
                Lanes<float>& by_normals);
void scale_back(const models::AdaptivePrior& prior, const Lanes<double>& normals,
                GroupScales<double>& scales, const Lanes<double>& by_weights,
                Lanes<double>& by_normals);

}  // namespace hfhr::engine
