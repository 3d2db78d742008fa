#pragma once

// The paper's model as a LibTorch module, to be moved by the samplers of optim.hpp.

#include <torch/arg.h>
#include <torch/nn/module.h>

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "hfhr/settings.hpp"

namespace hfhr {

struct TensorRows {
  /// [row, input]
  torch::Tensor x;
  /// [row]: the number of a class, or a value.
  torch::Tensor y;
};

struct TensorSplit {
  TensorRows train;
  TensorRows test;
  /// 0 for a regression, whose y is standardised by the training rows.
  std::int64_t classes = 0;
};

/// Reads `settings.data`, and splits and encodes it as `hfhr train --prior normal` does.
TensorSplit read_split(const Settings& settings);

struct MlpOptions {
  /// With 0 classes it is a regression with Gaussian noise of a learned scale.
  MlpOptions(std::int64_t inputs, std::int64_t classes) : inputs_(inputs), classes_(classes) {}

  TORCH_ARG(std::int64_t, inputs);
  TORCH_ARG(std::int64_t, classes);
  TORCH_ARG(std::vector<std::int64_t>, hidden) = {50};
  /// relu, tanh or silu
  TORCH_ARG(std::string, activation) = "relu";
  TORCH_ARG(std::int64_t, chains) = 16;
  /// The standard deviation of the normal prior of the weights and biases.
  TORCH_ARG(double, prior_scale) = 1;
};

/// An ensemble of networks, which start as draws from the prior. The first dimension of every
/// parameter is the chain.
class Mlp : public torch::nn::Module {
 public:
  explicit Mlp(const MlpOptions& options);

  /// [chain, row, output]: the classes' logits, or the mean.
  torch::Tensor forward(const torch::Tensor& x) const;

  /// Up to a constant, for each chain. Its sum is the loss for a sampler.
  torch::Tensor negative_log_posterior(const TensorRows& rows) const;

  /// In nats a row, of the predictive that the chains give together.
  double nll(const TensorRows& rows) const;

 private:
  struct Model;
  std::shared_ptr<const Model> model_;
};

}  // namespace hfhr
