#include "models/architecture.hpp"

#include <algorithm>

namespace hfhr::models {
namespace {

Layer layer_at(std::size_t offset, std::size_t inputs, std::size_t outputs) {
  return {inputs, outputs, offset, offset + inputs * outputs};
}

}  // namespace

Architecture::Architecture(InputCounts inputs, const std::vector<std::size_t>& hidden,
                           Activation activation, Likelihood likelihood, bool with_linear_path,
                           const std::vector<std::size_t>& rare_levels, const WaveCounts& waves,
                           const Constraints& constraints)
    : inputs_(inputs),
      level_places_(inputs.levels),
      activation_(activation),
      likelihood_(likelihood),
      outputs_(std::visit([](const auto& one) { return one.outputs(); }, likelihood)),
      own_parameters_(std::visit([](const auto& one) { return one.parameters(); }, likelihood)),
      constraints_(constraints),
      monotone_(terms_for(constraints, outputs_.size())) {
  for (const std::size_t level : rare_levels) level_places_.at(level) = kNotRead;
  std::uint32_t read = 0;
  for (std::uint32_t& place : level_places_) place = place == kNotRead ? kNotRead : read++;
  std::vector<std::size_t> sizes{inputs.numbers + read};
  sizes.insert(sizes.end(), hidden.begin(), hidden.end());
  sizes.push_back(monotone_.empty() ? outputs_.size() : monotone_.back().gates_end());
  for (std::size_t i = 1; i < sizes.size(); ++i)
    layers_.push_back(layer_at(i > 1 ? layers_.back().end() : 0, sizes[i - 1], sizes[i]));
  if (!with_linear_path || hidden.empty()) return;
  const auto leading = std::ranges::find(outputs_, Output::Role::kDetail, &Output::role);
  linear_path_ = layer_at(first_monotone_weight(), this->inputs(),
                          static_cast<std::size_t>(leading - outputs_.begin()));
  if (waves.units == 0 || waves.inputs.empty()) return;
  const Layer first = layer_at(first_monotone_weight(), waves.inputs.size(), waves.units);
  const auto predictions = std::ranges::count(outputs_, Output::Role::kPrediction, &Output::role);
  waves_ = {waves.inputs, first,
            layer_at(first.end(), waves.units, static_cast<std::size_t>(predictions))};
}

std::vector<std::size_t> Architecture::inputs_of(const Layer& layer) const {
  std::vector<std::size_t> read;
  for (std::size_t i = 0; i < inputs(); ++i) {
    if (layer.inputs == inputs() || i < inputs_.numbers ||
        level_places_[i - inputs_.numbers] != kNotRead)
      read.push_back(i);
  }
  return read;
}

std::vector<std::size_t> Architecture::hidden() const {
  std::vector<std::size_t> sizes;
  for (std::size_t i = 1; i < layers_.size(); ++i) sizes.push_back(layers_[i].inputs);
  return sizes;
}

// Of all the levels of a category, a row uses one.
std::size_t Architecture::row_cost() const {
  const auto unused = [&](const Layer& layer) {
    return layer.outputs *
           (layer.inputs - std::min(layer.inputs, inputs_.numbers + inputs_.lookups));
  };
  return parameters() - unused(layers_.front()) - unused(linear_path_.value_or(Layer()));
}

}  // namespace hfhr::models
