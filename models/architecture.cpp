#include "models/architecture.hpp"

namespace hfhr::models {

Architecture::Architecture(std::size_t inputs, const std::vector<std::size_t>& hidden,
                           Activation activation, Likelihood likelihood, std::size_t classes)
    : activation_(activation), likelihood_(likelihood) {
  std::vector<std::size_t> sizes = hidden;
  const std::size_t regression_outputs = has_varying_scale() ? 2 : 1;
  sizes.push_back(classifies() ? classes : regression_outputs);
  std::size_t offset = 0;
  for (const std::size_t outputs : sizes) {
    layers_.push_back({inputs, outputs, offset, offset + inputs * outputs});
    offset += (inputs + 1) * outputs;
    inputs = outputs;
  }
}

std::vector<std::size_t> Architecture::hidden() const {
  std::vector<std::size_t> sizes;
  for (std::size_t i = 1; i < layers_.size(); ++i) sizes.push_back(layers_[i].inputs);
  return sizes;
}

}  // namespace hfhr::models
