#pragma once

#include <torch/nn/module.h>

#include <vector>

#include "models/architecture.hpp"
#include "models/torch/likelihoods.hpp"

namespace hfhr::models {

/// A whole ensemble of networks: the first dimension of every parameter is the chain. This is the
/// definition of the model, against which the fused engine is tested.
class Mlp : public torch::nn::Module {
 public:
  Mlp(Architecture architecture, std::int64_t chains, const torch::TensorOptions& options);

  /// The outputs [chain, output, row].
  torch::Tensor forward(const RowTensors& rows) const;

  /// Summed over the rows, for each chain.
  torch::Tensor negative_log_likelihood(const RowTensors& rows) const;

  /// Up to a constant, for each chain, given the precisions [chain, parameter].
  torch::Tensor negative_log_prior(const torch::Tensor& precision) const;

  /// Sets the parameters from [chain, parameter], in the architecture's order.
  void assign(const torch::Tensor& values);

  /// Joins tensors shaped like `parameters()` into [chain, parameter].
  static torch::Tensor join(std::vector<torch::Tensor> parts);

 private:
  struct Affine {
    torch::Tensor weight;
    torch::Tensor bias;
  };

  static torch::Tensor from_inputs(const Affine& layer, const RowTensors& rows);
  torch::Tensor activate(const torch::Tensor& z) const;

  Architecture architecture_;
  std::vector<Affine> layers_;
  std::vector<torch::Tensor> own_;
  std::optional<Affine> linear_path_;
};

}  // namespace hfhr::models
