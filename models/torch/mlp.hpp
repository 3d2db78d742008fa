#pragma once

#include <torch/nn/module.h>

#include <vector>

#include "models/architecture.hpp"

namespace hfhr::models {

/// A whole ensemble of networks: the first dimension of every parameter is the chain. This is the
/// definition of the model, against which the fused engine is tested.
class Mlp : public torch::nn::Module {
 public:
  Mlp(Architecture architecture, std::int64_t chains, const torch::TensorOptions& options);

  /// From x [row, input] to [chain, output, row]. With rows innermost, the first layer of all
  /// chains is one matrix product.
  torch::Tensor forward(const torch::Tensor& x) const;

  /// Summed over the rows, for each chain. `y` holds class indices or standardised targets.
  torch::Tensor negative_log_likelihood(const torch::Tensor& x, const torch::Tensor& y) const;

  /// Up to a constant, for each chain, given the precisions [chain, parameter].
  torch::Tensor negative_log_prior(const torch::Tensor& precision) const;

  /// Sets the parameters from [chain, parameter], in the architecture's order.
  void assign(const torch::Tensor& values);

  /// Joins tensors shaped like `parameters()` into [chain, parameter].
  static torch::Tensor join(std::vector<torch::Tensor> parts);

 private:
  torch::Tensor activate(const torch::Tensor& z) const;

  Architecture architecture_;
  std::vector<torch::Tensor> weights_;
  std::vector<torch::Tensor> biases_;
  torch::Tensor log_scale_;
  torch::Tensor log_tail_;
};

}  // namespace hfhr::models
