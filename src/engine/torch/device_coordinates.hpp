#pragma once

#include <vector>

#include "engine/torch/autograd_gradient.hpp"

namespace hfhr::engine {

/// The twin of Coordinates, on tensors [chain, coordinate].
class DeviceCoordinates {
 public:
  DeviceCoordinates(const Parameterisation& model, const torch::TensorOptions& options);

  torch::Tensor weights_at(const torch::Tensor& point);
  torch::Tensor finish_batch(const torch::Tensor& gradient) const;
  /// Returns the gradient and its tuned part. `energy` may be undefined.
  std::pair<torch::Tensor, torch::Tensor> finish_gradient(const torch::Tensor& estimate,
                                                          torch::Tensor& energy) const;

  /// Each L⁻¹ is [chain, size, size], or [1, size, size] for all chains.
  std::vector<std::pair<Units, torch::Tensor>> whitened;

 private:
  /// Undoes the whitening. Its transpose takes a gradient the other way.
  torch::Tensor unwhiten(const torch::Tensor& values, bool transposed = false) const;

  // All of these are undefined unless the prior is adaptive. Of the last `weights_at`:
  torch::Tensor normals_, weights_;
  // For each parameter.
  torch::Tensor group_, centre_;
  // For each group. One without a family has a level at which its softplus is 1.
  torch::Tensor unit_, level_, level_spread_, spread_, place_of_a_, place_of_b_;
};

}  // namespace hfhr::engine
