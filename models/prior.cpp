#include "models/prior.hpp"

#include <algorithm>

namespace hfhr::models {
namespace {

struct Hyperprior {
  double shape = 0;
  double rate = 0;
};

constexpr Hyperprior kFixed;
constexpr Hyperprior kBroad{1, 0.1};
// For the weights that vary the noise: it stays near constant unless the rows say otherwise.
constexpr Hyperprior kSmall{1, 0.01};
// For a classifier, whose weights separable classes would let grow without end: for those of its
// inputs, and for its output weights and biases.
constexpr Hyperprior kLightTailed{3, 1};
constexpr Hyperprior kNearOne{10, 10};

}  // namespace

std::vector<PriorGroup> prior_groups(const Architecture& architecture, Prior prior, double scale) {
  const double variance = scale * scale;
  std::vector<PriorGroup> groups;
  const auto add = [&](std::size_t first, std::size_t count, std::size_t stride,
                       Hyperprior hyperprior) {
    if (prior == Prior::kNormal) hyperprior = kFixed;
    groups.push_back(
        {first, count, stride, 1 / variance, hyperprior.shape, hyperprior.rate * variance});
  };
  const bool classifies = architecture.classifies();
  const std::vector<Layer>& layers = architecture.layers();
  const auto predictions = static_cast<std::size_t>(
      std::ranges::count(architecture.outputs(), Output::Role::kPrediction, &Output::role));
  for (const Layer& layer : layers) {
    const bool last = &layer == &layers.back();
    const std::size_t units = last ? predictions : layer.outputs;
    if (&layer == &layers.front()) {
      // A precision for each input lets the network switch off those that do not matter.
      for (std::size_t i = 0; i < layer.inputs; ++i)
        add(layer.weights + i, units, layer.inputs, classifies ? kLightTailed : kBroad);
    } else {
      add(layer.weights, layer.inputs * units, 1, last && classifies ? kNearOne : kBroad);
    }
    for (std::size_t unit = units; unit < layer.outputs; ++unit)
      add(layer.weight(unit, 0), layer.inputs, 1, kSmall);
    const Hyperprior of_hidden_biases = classifies ? kNearOne : kBroad;
    add(layer.biases, layer.outputs, 1, last ? kFixed : of_hidden_biases);
  }
  std::size_t place = architecture.first_own_parameter();
  for (const OwnParameter& own : architecture.own_parameters())
    groups.push_back({place++, 1, 1, 1 / own.variance});
  return groups;
}

}  // namespace hfhr::models
