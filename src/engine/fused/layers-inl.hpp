// Where one vector of chains finds its layers' parameters, gradients and activations.
#if defined(HFHR_LAYERS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef HFHR_LAYERS_INL
#undef HFHR_LAYERS_INL
#else
#define HFHR_LAYERS_INL
#endif

#include <optional>
#include <span>
#include <vector>

#include "engine/fused/fused.hpp"
#include "engine/fused/product-inl.hpp"
#include "models/architecture.hpp"

HWY_BEFORE_NAMESPACE();
namespace hfhr::HWY_NAMESPACE {

using engine::fused::kTileRows;

/// Activations are stored [unit][row][lane]. The spare row keeps units off each other's cache sets.
template <class D>
inline constexpr std::size_t kUnitStride = (kTileRows + 1) * hn::MaxLanes(D());

/// A layer. Its vectors are `width` floats apart, and the weights are [output][input].
struct Dense {
  std::size_t inputs;
  std::size_t outputs;
  std::size_t width;
  const float* weights;
  const float* biases;
  float* weight_gradient;
  float* bias_gradient;
};

/// One vector of networks.
struct Layers {
  models::InputCounts inputs;
  const std::uint32_t* level_places;
  models::Activation activation;
  std::vector<Dense> stack;
  std::optional<Dense> linear_path;
  /// Empty without waves.
  std::span<const std::size_t> wave_inputs;
  Dense into_waves{};
  Dense from_waves{};
  std::span<const models::MonotoneTerm> monotone;
  /// Only its weights count.
  Dense of_monotone{};
};

/// `parameters` is a vector's first lane in a block `width` wide. `gradient` is laid out alike, or
/// is null.
inline Layers layers_of(const models::Architecture& architecture, const float* parameters,
                        float* gradient, std::size_t width) {
  const auto slope_of = [&](std::size_t i) { return gradient ? gradient + i * width : nullptr; };
  const auto dense = [&](const models::Layer& layer) {
    return Dense{layer.inputs,
                 layer.outputs,
                 width,
                 parameters + layer.weights * width,
                 parameters + layer.biases * width,
                 slope_of(layer.weights),
                 slope_of(layer.biases)};
  };
  Layers layers{architecture.input_counts(), architecture.level_places().data(),
                architecture.activation()};
  layers.stack.reserve(architecture.layers().size());
  for (const models::Layer& layer : architecture.layers()) layers.stack.push_back(dense(layer));
  if (const auto& path = architecture.linear_path()) layers.linear_path = dense(*path);
  if (const auto& waves = architecture.waves()) {
    layers.wave_inputs = waves->inputs;
    layers.into_waves = dense(waves->first);
    layers.from_waves = dense(waves->last);
  }
  layers.monotone = architecture.monotone();
  layers.of_monotone = dense({.weights = architecture.first_monotone_weight()});
  return layers;
}

/// Two classes depend only on the difference of their logits. This is the layer with that one
/// output, the log odds of the second class, which is half the work of the pair.
template <class D>
class LogOddsLayer {
 public:
  explicit LogOddsLayer(const Dense& pair)
      : pair_(pair),
        memory_(2 * (pair.inputs + 1) * pair.width),
        weights_(memory_.data()),
        gradient_(weights_ + memory_.size() / 2) {
    for (std::size_t i = 0; i <= pair.inputs; ++i) {
      const auto [first, second] = of_both_classes(pair.weights, pair.biases, i);
      hn::StoreU(hn::Sub(hn::LoadU(d_, second), hn::LoadU(d_, first)), d_,
                 weights_ + i * pair.width);
    }
  }

  Dense layer() const {
    const std::size_t bias = pair_.inputs * pair_.width;
    return {pair_.inputs, 1, pair_.width, weights_, weights_ + bias, gradient_, gradient_ + bias};
  }

  void add_gradient_to_pair() const {
    for (std::size_t i = 0; i <= pair_.inputs; ++i) {
      const auto [first, second] = of_both_classes(pair_.weight_gradient, pair_.bias_gradient, i);
      const auto slope = hn::LoadU(d_, gradient_ + i * pair_.width);
      finish<Finish::kAdd>(d_, hn::Neg(slope), first);
      finish<Finish::kAdd>(d_, slope, second);
    }
  }

 private:
  /// The weights of the input i or, past the last input, the biases.
  template <class Value>
  std::pair<Value*, Value*> of_both_classes(Value* weights, Value* biases, std::size_t i) const {
    if (i == pair_.inputs) return {biases, biases + pair_.width};
    return {weights + i * pair_.width, weights + (pair_.inputs + i) * pair_.width};
  }

  D d_;
  Dense pair_;
  support::AlignedVector<float> memory_;
  float* weights_;
  float* gradient_;
};

}  // namespace hfhr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
