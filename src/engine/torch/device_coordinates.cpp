#include "engine/torch/device_coordinates.hpp"

#include <torch/csrc/autograd/autograd.h>

#include <cmath>

namespace hfhr::engine {

DeviceCoordinates::DeviceCoordinates(const Parameterisation& model,
                                     const torch::TensorOptions& options) {
  const std::optional<models::AdaptivePrior>& prior = model.adaptive_prior;
  if (!prior) return;
  std::vector<double> values;
  for (const models::ScaleGroup& group : prior->groups) {
    const models::ScaleFamily family = group.family
                                           ? prior->families[*group.family]
                                           : models::ScaleFamily{std::log(std::expm1(1.0))};
    values.insert(values.end(),
                  {group.unit, family.level, family.level_spread, family.spread, group.centre,
                   static_cast<double>(prior->place_of_a(group.family.value_or(0))),
                   static_cast<double>(prior->place_of_b(group.family.value_or(0)))});
  }
  const torch::Tensor table = view_of(values.data(), prior->groups.size(), 7).t().contiguous();
  const torch::TensorOptions places = options.dtype(torch::kLong);
  group_ = torch::tensor(std::vector<std::int64_t>(prior->group_of.begin(), prior->group_of.end()),
                         places);
  unit_ = table[0].to(options);
  level_ = table[1].to(options);
  level_spread_ = table[2].to(options);
  spread_ = table[3].to(options);
  centre_ = table[4].to(options).index_select(0, group_);
  place_of_a_ = table[5].to(places);
  place_of_b_ = table[6].to(places);
}

torch::Tensor DeviceCoordinates::unwhiten(const torch::Tensor& values, bool transposed) const {
  if (whitened.empty()) return values;
  torch::Tensor result = values.clone();
  for (const auto& [units, triangle] : whitened) {
    const auto as_index = [](std::size_t number) { return static_cast<std::int64_t>(number); };
    const std::int64_t count = as_index(units.count);
    const torch::Tensor biases = result.narrow(1, as_index(units.layer.biases), count).unsqueeze(2);
    const torch::Tensor weights =
        result.narrow(1, as_index(units.layer.weights), count * as_index(units.layer.inputs))
            .view({result.size(0), count, -1})
            .narrow(2, 0, as_index(units.inputs));
    const torch::Tensor factor = (transposed ? triangle.transpose(1, 2) : triangle).squeeze(0);
    const torch::Tensor product = torch::cat({biases, weights}, 2).matmul(factor);
    biases.copy_(product.narrow(2, 0, 1));
    weights.copy_(product.slice(2, 1));
  }
  return result;
}

torch::Tensor DeviceCoordinates::weights_at(const torch::Tensor& point) {
  if (!group_.defined()) return unwhiten(point);
  const auto each = [&](const torch::Tensor& values, const torch::Tensor& places) {
    return values.gather(1, places.expand({values.size(0), -1}));
  };
  normals_ = unwhiten(point).detach().requires_grad_();
  const torch::Tensor c = normals_.narrow(1, group_.size(0), unit_.size(0));
  const torch::Tensor scales =
      unit_ * torch::softplus(level_ + level_spread_ * each(normals_, place_of_a_) +
                              spread_ * each(normals_, place_of_b_) * c);
  weights_ = centre_.addcmul(each(scales, group_), normals_.narrow(1, 0, group_.size(0)));
  return weights_.detach();
}

torch::Tensor DeviceCoordinates::finish_batch(const torch::Tensor& gradient) const {
  return group_.defined() ? gradient : unwhiten(gradient, true);
}

std::pair<torch::Tensor, torch::Tensor> DeviceCoordinates::finish_gradient(
    const torch::Tensor& estimate, torch::Tensor& energy) const {
  if (!group_.defined()) return {estimate, estimate};
  const torch::Tensor of_likelihood =
      unwhiten(torch::autograd::grad({weights_}, {normals_}, {estimate})[0], true);
  if (energy.defined()) energy += normals_.detach().square().sum(1) / 2;
  return {of_likelihood + unwhiten(normals_.detach(), true), of_likelihood};
}

}  // namespace hfhr::engine
