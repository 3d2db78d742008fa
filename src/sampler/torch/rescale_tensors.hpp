#pragma once

#include "sampler/torch/pilot.hpp"

namespace hfhr::optim {

/// The tuner's pass over the coordinates, on tensors; see sampler::Rescaling.
struct TensorRescaling {
  torch::Tensor point, gradient, precision, floor, prior_weight, step_size;
  std::size_t index;
  /// Whether the tensors are [chain, coordinate], and not one chain in any shape.
  bool by_chain;
};

/// Returns the force change and the work: [2], or [2, chain].
torch::Tensor rescale(const TensorRescaling& task, ParameterState& state);

}  // namespace hfhr::optim
