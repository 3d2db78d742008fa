#pragma once

#include <string>
#include <vector>

#include "models/architecture.hpp"
#include "models/torch/likelihoods.hpp"

namespace hfhr::models {

/// A whole ensemble of networks, as a function of its parameters. The first dimension of each is
/// the chain. This is the definition of the model, against which the fused engine is tested.
class Network {
 public:
  /// In the order of `parts`.
  using Parameters = std::vector<torch::Tensor>;

  struct Part {
    std::string name;
    /// After the chain.
    std::vector<std::int64_t> shape;
  };

  explicit Network(Architecture architecture);

  const Architecture& architecture() const { return architecture_; }
  const std::vector<Part>& parts() const { return parts_; }
  /// Views of [chain, parameter], in the architecture's order.
  Parameters split(const torch::Tensor& values) const;

  /// The outputs [chain, output, row].
  torch::Tensor forward(const Parameters& parameters, const RowTensors& rows) const;
  /// [chain, row]
  torch::Tensor negative_log_likelihoods(const Parameters& parameters,
                                         const RowTensors& rows) const;

 private:
  torch::Tensor activate(const torch::Tensor& z) const;
  torch::Tensor add_monotone(const torch::Tensor& last, const torch::Tensor& weights,
                             const torch::Tensor& x) const;

  Architecture architecture_;
  std::vector<Part> parts_;
  torch::Tensor level_places_;
  torch::Tensor wave_inputs_;
  std::vector<torch::Tensor> monotone_inputs_;
  std::vector<torch::Tensor> monotone_signs_;
};

}  // namespace hfhr::models
