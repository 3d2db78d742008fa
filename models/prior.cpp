#include "models/prior.hpp"

namespace hfhr::models {
namespace {

constexpr double kLogScaleVariance = 10;
constexpr double kLogTailVariance = 4;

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
  const Hyperprior bounded_if_classes = architecture.classifies() ? kNearOne : kBroad;
  const std::vector<Layer>& layers = architecture.layers();
  for (const Layer& layer : layers) {
    const bool last = &layer == &layers.back();
    if (&layer == &layers.front()) {
      // A precision for each input lets the network switch off those that do not matter.
      for (std::size_t i = 0; i < layer.inputs; ++i)
        add(layer.weights + i, layer.outputs, layer.inputs,
            architecture.classifies() ? kLightTailed : kBroad);
    } else if (last && architecture.has_varying_scale()) {
      add(layer.weights, layer.inputs, 1, kBroad);
      add(layer.weights + layer.inputs, layer.inputs, 1, kSmall);
    } else {
      add(layer.weights, layer.inputs * layer.outputs, 1, last ? bounded_if_classes : kBroad);
    }
    add(layer.biases, layer.outputs, 1, last ? kFixed : bounded_if_classes);
  }
  if (!architecture.classifies())
    groups.push_back({architecture.log_scale(), 1, 1, 1 / kLogScaleVariance});
  if (architecture.has_heavy_tails())
    groups.push_back({architecture.log_tail(), 1, 1, 1 / kLogTailVariance});
  return groups;
}

}  // namespace hfhr::models
