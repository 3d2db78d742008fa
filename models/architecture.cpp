#include "models/architecture.hpp"

#include <algorithm>

namespace hfhr::models {
namespace {

Layer layer_at(std::size_t offset, std::size_t inputs, std::size_t outputs) {
  return {inputs, outputs, offset, offset + inputs * outputs};
}

}  // namespace

Architecture::Architecture(InputCounts inputs, const std::vector<std::size_t>& hidden,
                           Activation activation, Likelihood likelihood, bool with_linear_path)
    : inputs_(inputs),
      activation_(activation),
      likelihood_(likelihood),
      outputs_(std::visit([](const auto& one) { return one.outputs(); }, likelihood)),
      own_parameters_(std::visit([](const auto& one) { return one.parameters(); }, likelihood)) {
  std::vector<std::size_t> sizes{inputs.numbers + inputs.levels};
  sizes.insert(sizes.end(), hidden.begin(), hidden.end());
  sizes.push_back(outputs_.size());
  for (std::size_t i = 1; i < sizes.size(); ++i)
    layers_.push_back(layer_at(i > 1 ? layers_.back().end() : 0, sizes[i - 1], sizes[i]));
  if (!with_linear_path || hidden.empty()) return;
  const auto leading = std::ranges::find(outputs_, Output::Role::kDetail, &Output::role);
  linear_path_ =
      layer_at(parameters(), sizes[0], static_cast<std::size_t>(leading - outputs_.begin()));
}

std::vector<std::size_t> Architecture::hidden() const {
  std::vector<std::size_t> sizes;
  for (std::size_t i = 1; i < layers_.size(); ++i) sizes.push_back(layers_[i].inputs);
  return sizes;
}

// Of all the levels of a category, a row uses one.
std::size_t Architecture::row_cost() const {
  const std::size_t readers = layers_.front().outputs + (linear_path_ ? linear_path_->outputs : 0);
  return parameters() - readers * (inputs_.levels - inputs_.lookups);
}

}  // namespace hfhr::models
