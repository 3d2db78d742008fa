#include "models/torch/network.hpp"

#include <c10/util/accumulate.h>

namespace hfhr::models {
namespace {

// [chain and output, row]. With rows innermost, all chains are one matrix product. A level past
// the layer's last adds nothing.
torch::Tensor from_inputs(const torch::Tensor& weights, const torch::Tensor& biases,
                          const RowTensors& rows, const torch::Tensor& levels) {
  const torch::Tensor weight = weights.flatten(0, 1);
  const std::int64_t numbers = rows.x.size(1);
  const bool looks_up = rows.levels.size(1) > 0;
  torch::Tensor z = torch::addmm(biases.flatten(0, 1),
                                 looks_up ? weight.narrow(1, 0, numbers) : weight, rows.x.t());
  if (looks_up) {
    const torch::Tensor by_level =
        torch::constant_pad_nd(weight.slice(1, numbers).t(), {0, 0, 0, 1}).contiguous();
    for (std::int64_t i = 0; i < levels.size(1); ++i) {
      const torch::Tensor added = by_level.index_select(0, levels.select(1, i)).t();
      z = z + (rows.amounts.defined() ? added * rows.amounts.select(1, i) : added);
    }
  }
  return z;
}

}  // namespace

Network::Network(Architecture architecture) : architecture_(std::move(architecture)) {
  const auto add_layer = [&](const std::string& name, const Layer& layer) {
    const auto outputs = static_cast<std::int64_t>(layer.outputs);
    parts_.push_back({"weight_" + name, {outputs, static_cast<std::int64_t>(layer.inputs)}});
    parts_.push_back({"bias_" + name, {outputs, 1}});
  };
  for (const Layer& layer : architecture_.layers())
    add_layer(std::to_string(parts_.size() / 2 + 1), layer);
  for (const OwnParameter& own : architecture_.own_parameters()) parts_.push_back({own.name, {1}});
  if (const std::optional<Layer>& path = architecture_.linear_path()) add_layer("linear", *path);
  if (const std::optional<Waves>& waves = architecture_.waves()) {
    add_layer("wave_1", waves->first);
    add_layer("wave_2", waves->last);
    wave_inputs_ = torch::tensor(
        std::vector<std::int64_t>(waves->inputs.begin(), waves->inputs.end()), torch::kLong);
  }
  if (!architecture_.monotone().empty())
    parts_.push_back(
        {"weight_monotone", {static_cast<std::int64_t>(architecture_.monotone_weights())}});
  for (const MonotoneTerm& term : architecture_.monotone()) {
    monotone_inputs_.push_back(torch::tensor(
        std::vector<std::int64_t>(term.inputs.begin(), term.inputs.end()), torch::kLong));
    monotone_signs_.push_back(torch::tensor(term.signs));
  }
  const std::vector<std::uint32_t>& places = architecture_.level_places();
  const std::size_t read = architecture_.layers()[0].inputs - architecture_.input_counts().numbers;
  level_places_ =
      torch::tensor(std::vector<std::int64_t>(places.begin(), places.end()), torch::kLong)
          .clamp_max(static_cast<std::int64_t>(read));
}

Network::Parameters Network::split(const torch::Tensor& values) const {
  std::vector<std::int64_t> sizes;
  sizes.reserve(parts_.size());
  for (const Part& part : parts_) sizes.push_back(c10::multiply_integers(part.shape));
  Parameters parameters = values.split_with_sizes(sizes, 1);
  for (std::size_t i = 0; i < parts_.size(); ++i) {
    if (parts_[i].shape.size() > 1)
      parameters[i] = parameters[i].view({-1, parts_[i].shape[0], parts_[i].shape[1]});
  }
  return parameters;
}

torch::Tensor Network::activate(const torch::Tensor& z) const {
  if (architecture_.activation() == Activation::kRelu) return z.relu_();
  return architecture_.activation() == Activation::kTanh ? z.tanh_() : torch::silu(z);
}

torch::Tensor Network::forward(const Parameters& parameters, const RowTensors& rows) const {
  // The view comes after the activation, which is in place and would have to copy a view.
  const auto by_chain = [&](const torch::Tensor& t) {
    return t.reshape({parameters[0].size(0), -1, rows.x.size(0)});
  };
  const torch::Tensor places = rows.levels.size(1) > 0
                                   ? level_places_.to(rows.levels.device()).take(rows.levels)
                                   : rows.levels;
  torch::Tensor z = from_inputs(parameters[0], parameters[1], rows, places);
  for (std::size_t i = 1; i < architecture_.layers().size(); ++i)
    z = torch::baddbmm(parameters[2 * i + 1], parameters[2 * i], by_chain(activate(z)));
  z = by_chain(z);
  if (!architecture_.linear_path()) return add_monotone(z, parameters.back(), rows.x);
  const auto add_to_leading = [&](const torch::Tensor& t) {
    z = z + torch::constant_pad_nd(t, {0, 0, 0, z.size(1) - t.size(1)});
  };
  const auto part =
      parameters.end() - (architecture_.waves() ? 6 : 2) - (monotone_signs_.empty() ? 0 : 1);
  add_to_leading(by_chain(from_inputs(part[0], part[1], rows, rows.levels)));
  if (architecture_.waves()) {
    const torch::Tensor x = rows.x.index_select(1, wave_inputs_.to(rows.x.device()));
    add_to_leading(torch::baddbmm(part[5], part[4], (part[2].matmul(x.t()) + part[3]).sin()));
  }
  return add_monotone(z, parameters.back(), rows.x);
}

torch::Tensor Network::add_monotone(const torch::Tensor& last, const torch::Tensor& weights,
                                    const torch::Tensor& x) const {
  if (monotone_signs_.empty()) return last;
  std::vector<torch::Tensor> outputs = last.unbind(1);
  for (std::size_t i = 0; i < monotone_signs_.size(); ++i) {
    const MonotoneTerm& term = architecture_.monotone()[i];
    const torch::Tensor own =
        weights.narrow(1, static_cast<std::int64_t>(term.first_weight), std::ssize(term.inputs));
    const torch::Tensor sum =
        (torch::softplus(own) * monotone_signs_[i].to(x.options()))
            .matmul(x.index_select(1, monotone_inputs_[i].to(x.device())).t());
    outputs[term.output] =
        outputs[term.output] + term.direction * torch::softplus(outputs[term.gate]) *
                                   (term.is_bent ? (sum + outputs[term.gate + 1]).tanh() : sum);
  }
  outputs.resize(architecture_.outputs().size());
  return torch::stack(outputs, 1);
}

torch::Tensor Network::negative_log_likelihoods(const Parameters& parameters,
                                                const RowTensors& rows) const {
  const auto own = parameters.begin() + 2 * std::ssize(architecture_.layers());
  return models::negative_log_likelihoods(architecture_.likelihood(), forward(parameters, rows),
                                          {own, own + std::ssize(architecture_.own_parameters())},
                                          rows);
}

}  // namespace hfhr::models
