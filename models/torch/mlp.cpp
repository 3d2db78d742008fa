#include "models/torch/mlp.hpp"

#include <torch/utils.h>

#include <cmath>
#include <numbers>
#include <string>

#include "models/likelihood.hpp"

namespace hfhr::models {

Mlp::Mlp(Architecture architecture, std::int64_t chains, const torch::TensorOptions& options)
    : architecture_(std::move(architecture)) {
  const auto add = [&](const std::string& name, torch::IntArrayRef shape) {
    return register_parameter(name, torch::zeros(shape, options));
  };
  for (const Layer& layer : architecture_.layers()) {
    const std::string number = std::to_string(weights_.size() + 1);
    const auto outputs = static_cast<std::int64_t>(layer.outputs);
    weights_.push_back(
        add("weight_" + number, {chains, outputs, static_cast<std::int64_t>(layer.inputs)}));
    biases_.push_back(add("bias_" + number, {chains, outputs, 1}));
  }
  if (!architecture_.classifies()) log_scale_ = add("log_scale", {chains, 1});
  if (architecture_.has_heavy_tails()) log_tail_ = add("log_tail", {chains, 1});
}

torch::Tensor Mlp::activate(const torch::Tensor& z) const {
  if (architecture_.activation() == Activation::kRelu) return z.relu_();
  return architecture_.activation() == Activation::kTanh ? z.tanh_() : torch::silu(z);
}

torch::Tensor Mlp::forward(const torch::Tensor& x) const {
  torch::Tensor z = torch::addmm(biases_[0].flatten(0, 1), weights_[0].flatten(0, 1), x.t());
  const auto by_chain = [&](const torch::Tensor& t) {
    return t.view({weights_[0].size(0), -1, x.size(0)});
  };
  for (std::size_t i = 1; i < weights_.size(); ++i) {
    z = torch::baddbmm(biases_[i], weights_[i], by_chain(activate(z)));
  }
  return by_chain(z);
}

torch::Tensor Mlp::negative_log_likelihood(const torch::Tensor& x, const torch::Tensor& y) const {
  const torch::Tensor outputs = forward(x);
  if (architecture_.classifies()) {
    const torch::Tensor classes = torch::arange(outputs.size(1), y.options()).unsqueeze(1);
    return -(outputs.log_softmax(1) * (classes == y).to(y.dtype())).sum({1, 2});
  }
  const torch::Tensor log_scale =
      architecture_.has_varying_scale() ? log_scale_ + outputs.select(1, 1) : log_scale_;
  const torch::Tensor scale =
      kScaleFloor + kScaleCeiling * (log_scale - std::log(kScaleCeiling)).sigmoid();
  const torch::Tensor z_squared = ((outputs.select(1, 0) - y) / scale).square();
  if (!architecture_.has_heavy_tails()) {
    return (z_squared / 2 + (scale.log() + kGaussianLogNormaliser)).sum(1);
  }
  // The two gamma functions nearly cancel, which single precision cannot afford.
  const torch::Tensor nu =
      kLeastDegrees + kTypicalExtraDegrees * log_tail_.to(torch::kDouble).exp();
  const torch::Tensor normaliser =
      (nu / 2).lgamma() - ((nu + 1) / 2).lgamma() + (nu * std::numbers::pi).log() / 2;
  const torch::Tensor degrees = nu.to(y.dtype());
  return ((degrees + 1) / 2 * (z_squared / degrees).log1p() +
          (scale.log() + normaliser.to(y.dtype())))
      .sum(1);
}

torch::Tensor Mlp::negative_log_prior(const torch::Tensor& precision) const {
  return (join(parameters()).square() * precision).sum(1) / 2;
}

void Mlp::assign(const torch::Tensor& values) {
  const torch::NoGradGuard no_grad;
  std::int64_t offset = 0;
  for (const torch::Tensor& parameter : parameters()) {
    const torch::Tensor flat = parameter.flatten(1);
    flat.copy_(values.narrow(1, offset, flat.size(1)));
    offset += flat.size(1);
  }
}

torch::Tensor Mlp::join(std::vector<torch::Tensor> parts) {
  for (torch::Tensor& part : parts) part = part.flatten(1);
  return torch::cat(parts, 1);
}

}  // namespace hfhr::models
