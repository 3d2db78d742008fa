#include "models/torch/mlp.hpp"

#include <torch/utils.h>

#include <string>

namespace hfhr::models {

Mlp::Mlp(Architecture architecture, std::int64_t chains, const torch::TensorOptions& options)
    : architecture_(std::move(architecture)) {
  const auto add = [&](const std::string& name, torch::IntArrayRef shape) {
    return register_parameter(name, torch::zeros(shape, options));
  };
  const auto add_layer = [&](const std::string& name, const Layer& layer) {
    const auto outputs = static_cast<std::int64_t>(layer.outputs);
    return Affine{add("weight_" + name, {chains, outputs, static_cast<std::int64_t>(layer.inputs)}),
                  add("bias_" + name, {chains, outputs, 1})};
  };
  for (const Layer& layer : architecture_.layers())
    layers_.push_back(add_layer(std::to_string(layers_.size() + 1), layer));
  for (const OwnParameter& own : architecture_.own_parameters())
    own_.push_back(add(own.name, {chains, 1}));
  if (const std::optional<Layer>& path = architecture_.linear_path())
    linear_path_ = add_layer("linear", *path);
}

// [chain and output, row]. With rows innermost, all chains are one matrix product.
torch::Tensor Mlp::from_inputs(const Affine& layer, const RowTensors& rows) {
  const torch::Tensor weight = layer.weight.flatten(0, 1);
  const std::int64_t numbers = rows.x.size(1);
  const bool looks_up = rows.levels.size(1) > 0;
  torch::Tensor z = torch::addmm(layer.bias.flatten(0, 1),
                                 looks_up ? weight.narrow(1, 0, numbers) : weight, rows.x.t());
  if (looks_up) {
    const torch::Tensor by_level = weight.slice(1, numbers).t().contiguous();
    for (const torch::Tensor& level : rows.levels.unbind(1))
      z = z + by_level.index_select(0, level).t();
  }
  return z;
}

torch::Tensor Mlp::activate(const torch::Tensor& z) const {
  if (architecture_.activation() == Activation::kRelu) return z.relu_();
  return architecture_.activation() == Activation::kTanh ? z.tanh_() : torch::silu(z);
}

torch::Tensor Mlp::forward(const RowTensors& rows) const {
  // The view comes after the activation, which is in place and would have to copy a view.
  const auto by_chain = [&](const torch::Tensor& t) {
    return t.reshape({layers_[0].weight.size(0), -1, rows.x.size(0)});
  };
  torch::Tensor z = from_inputs(layers_[0], rows);
  for (std::size_t i = 1; i < layers_.size(); ++i)
    z = torch::baddbmm(layers_[i].bias, layers_[i].weight, by_chain(activate(z)));
  z = by_chain(z);
  if (!linear_path_) return z;
  const torch::Tensor linear = by_chain(from_inputs(*linear_path_, rows));
  return z + torch::constant_pad_nd(linear, {0, 0, 0, z.size(1) - linear.size(1)});
}

torch::Tensor Mlp::negative_log_likelihood(const RowTensors& rows) const {
  return negative_log_likelihoods(architecture_.likelihood(), forward(rows), own_, rows.y).sum(1);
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
