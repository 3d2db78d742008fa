#pragma once

#include <vector>

#include "engine/torch/autograd_gradient.hpp"

namespace hfhr::engine {

/// From the coordinates that chains move in to the network's weights, on tensors [chain,
/// coordinate]. It is the twin of Whitening and AdaptiveCoordinates.
class DeviceCoordinates {
 public:
  /// `prior` is null unless it is adaptive.
  DeviceCoordinates(const models::AdaptivePrior* prior, const torch::TensorOptions& options);

  /// A triangle is [chain, size, size], or [1, size, size] for all chains.
  std::vector<std::pair<Units, torch::Tensor>> whitened;

  /// Undoes the whitening. Its transpose takes a gradient the other way.
  torch::Tensor unwhiten(const torch::Tensor& values, bool transposed = false) const;

  /// The weights that the adaptive prior makes of its standard normal variables.
  torch::Tensor scale_up(const torch::Tensor& normals) const;

 private:
  // For each parameter.
  torch::Tensor group_, centre_;
  // For each group. One without a family has a level at which its softplus is 1.
  torch::Tensor unit_, level_, level_spread_, spread_, place_of_a_, place_of_b_;
};

}  // namespace hfhr::engine
