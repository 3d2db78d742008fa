// Forward and backward passes over one tile of rows, while its activations are in the cache.
#if defined(HFHR_NETWORK_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef HFHR_NETWORK_INL
#undef HFHR_NETWORK_INL
#else
#define HFHR_NETWORK_INL
#endif

#include <span>

#include "engine/fused/activations-inl.hpp"
#include "engine/fused/layers-inl.hpp"
#include "engine/fused/lookup-inl.hpp"
#include "engine/fused/monotone-inl.hpp"
#include "engine/fused/narrow-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace hfhr::HWY_NAMESPACE {

template <class D>
class TileNetwork {
 public:
  static constexpr std::size_t kLanes = hn::MaxLanes(D());
  static constexpr std::size_t kUnit = kUnitStride<D>;

  explicit TileNetwork(const Layers& layers)
      : inputs_(layers.inputs),
        layers_(layers.stack),
        linear_path_(layers.linear_path ? &*layers.linear_path : nullptr),
        activation_(layers.activation),
        first_levels_(layers_[0], inputs_, layers.level_places),
        linear_levels_(layers.linear_path.value_or(Dense()), inputs_, nullptr),
        wave_inputs_(layers.wave_inputs),
        into_waves_(layers.into_waves),
        from_waves_(layers.from_waves),
        monotone_(layers) {
    thread_local support::AlignedVector<float> memory;
    std::size_t units = 0;
    for (const Dense& layer : layers_) units += layer.outputs;
    const std::size_t waves = into_waves_.outputs;
    memory.resize(
        std::max(memory.size(), 2 * (units + waves) * kUnit + kTileRows * wave_inputs_.size()));
    sines_ = memory.data() + 2 * units * kUnit;
    cosines_ = sines_ + waves * kUnit;
    wave_x_ = cosines_ + waves * kUnit;
    values_ = memory.data();
    to_slopes_ = units * kUnit;
    outputs_ = values_ + (units - layers_.back().outputs) * kUnit;
  }

  /// [output][row][lane]: the outputs after `forward`, and the loss's slopes before `backward`.
  float* outputs() const { return outputs_; }

  /// [unit][row][lane], for the hidden layers in order and then the outputs.
  const float* activations() const { return values_; }

  /// `backward` can follow only if `for_gradient` is set.
  void forward(models::InputSpan inputs, bool for_gradient) {
    for_gradient_ = for_gradient;
    const std::size_t rows = inputs.rows;
    float* out = values_;
    read_inputs(layers_[0], first_levels_, inputs, out, layers_.size() > 1);
    for (const Dense& layer : layers_.subspan(1)) {
      const auto in = by_row(out);
      out += layer.inputs * kUnit;
      const bool hidden = out != outputs_;
      multiply<Source::kPerChain>(layer, in, out, {layer.outputs, rows, layer.inputs},
                                  hidden && is_relu());
      if (hidden) activate_smoothly(layer, out, rows);
    }
    monotone_.forward(inputs, outputs_);
    if (linear_path_ == nullptr) return;
    // The outputs have no activation, so the place of its slopes is free.
    float* const beside = outputs_ + to_slopes_;
    const auto add_to_outputs = [&](const Dense& layer) HWY_ATTR {
      for (std::size_t unit = 0; unit < layer.outputs; ++unit) {
        for (std::size_t i = unit * kUnit, end = i + rows * kLanes; i < end; i += kLanes)
          add_to(d_, hn::LoadU(d_, beside + i), outputs_ + i);
      }
    };
    read_inputs(*linear_path_, linear_levels_, inputs, beside, false);
    add_to_outputs(*linear_path_);
    if (wave_inputs_.empty()) return;
    run_waves(inputs);
    multiply<Source::kPerChain>(from_waves_, by_row(sines_), beside,
                                {from_waves_.outputs, rows, from_waves_.inputs}, false);
    add_to_outputs(from_waves_);
  }

  /// Adds to the layers' gradients. A layer's deltas take the place of what its activation's slope
  /// was read from.
  void backward(models::InputSpan inputs) {
    const std::size_t rows = inputs.rows;
    const bool relu = is_relu();
    const float* delta = outputs_;
    float* in = outputs_;
    monotone_.backward(inputs, outputs_);
    add_bias_gradient(layers_.back(), delta, rows);
    if (linear_path_ != nullptr) {
      add_bias_gradient(*linear_path_, delta, rows);
      add_input_gradient(*linear_path_, linear_levels_, delta, inputs);
    }
    if (!wave_inputs_.empty()) back_through_waves(rows);
    for (std::size_t i = layers_.size() - 1; i > 0; --i) {
      const Dense& layer = layers_[i];
      in -= layer.inputs * kUnit;
      float* const below = relu ? in : in + to_slopes_;
      back_through(layer, layers_[i - 1], delta, in, below, rows);
      delta = below;
    }
    add_input_gradient(layers_[0], first_levels_, delta, inputs);
  }

 private:
  bool is_relu() const { return activation_ == models::Activation::kRelu; }

  template <class Value>
  static auto by_unit(Value* values) {
    return Matrix(values, kStride<kUnit>, kStride<kLanes>);
  }
  static auto by_row(const float* values) {
    return Matrix(values, kStride<kLanes>, kStride<kUnit>);
  }

  void read_inputs(const Dense& layer, Lookups<D>& levels, models::InputSpan inputs, float* out,
                   bool hidden) {
    const bool relu = hidden && is_relu();
    multiply<Source::kShared>(layer, Matrix(inputs.x, inputs_.numbers, kStride<1>), out,
                              {layer.outputs, inputs.rows, inputs_.numbers},
                              relu && inputs_.lookups == 0);
    if (inputs_.lookups > 0) {
      levels.gather(inputs);
      levels.add_to_sums(out, relu);
    }
    if (hidden) activate_smoothly(layer, out, inputs.rows);
  }

  /// Gives the weight gradients of `layer`, and the deltas and bias gradients of the one `before`.
  /// See NarrowPass for the rest.
  void back_through(const Dense& layer, const Dense& before, const float* delta, const float* in,
                    float* below, std::size_t rows) {
    if (is_narrow(layer))
      return back_through_narrow(d_, {layer, before.bias_gradient, delta, in, below, rows});
    add_weight_gradient<Source::kPerChain>(layer, delta, by_unit(in), layer.inputs, rows);
    const Matrix transposed(layer.weights, layer.width, layer.inputs * layer.width);
    const Shape shape{layer.inputs, rows, layer.outputs};
    if (below == in) {
      product<Finish::kWhereAlive, Source::kPerChain>(d_, transposed, by_row(delta), by_unit(below),
                                                      shape);
    } else {
      product<Finish::kMultiply, Source::kPerChain>(d_, transposed, by_row(delta), by_unit(below),
                                                    shape);
    }
    add_bias_gradient(before, below, rows);
  }

  void run_waves(models::InputSpan inputs) {
    float* x = wave_x_;
    for (std::size_t row = 0; row < inputs.rows; ++row) {
      for (const std::size_t i : wave_inputs_) *x++ = inputs.x[row * inputs_.numbers + i];
    }
    const float* const gathered = wave_x_;
    multiply<Source::kShared>(into_waves_, Matrix(gathered, wave_inputs_.size(), kStride<1>),
                              sines_, {into_waves_.outputs, inputs.rows, wave_inputs_.size()},
                              false);
    activate<Sine<D>>(
        d_, {sines_, for_gradient_ ? cosines_ : nullptr, into_waves_.outputs, inputs.rows});
  }

  void back_through_waves(std::size_t rows) {
    add_bias_gradient(from_waves_, outputs_, rows);
    back_through(from_waves_, into_waves_, outputs_, sines_, cosines_, rows);
    const float* const gathered = wave_x_;
    add_weight_gradient<Source::kShared>(into_waves_, cosines_,
                                         Matrix(gathered, kStride<1>, wave_inputs_.size()),
                                         wave_inputs_.size(), rows);
  }

  void add_input_gradient(const Dense& layer, const Lookups<D>& levels, const float* delta,
                          models::InputSpan inputs) {
    add_weight_gradient<Source::kShared>(
        layer, delta, Matrix(inputs.x, kStride<1>, inputs_.numbers), inputs_.numbers, inputs.rows);
    if (inputs_.lookups > 0) levels.add_gradient(delta);
  }

  template <Source From, class Inputs>
  void multiply(const Dense& layer, const Inputs& in, float* out, Shape shape, bool relu) {
    const Matrix weights(layer.weights, layer.inputs * layer.width, layer.width);
    if (relu)
      return product<Finish::kRelu, From>(d_, weights, in, by_unit(out), shape, layer.biases);
    product<Finish::kAffine, From>(d_, weights, in, by_unit(out), shape, layer.biases);
  }

  /// A ReLU has been applied on the way.
  void activate_smoothly(const Dense& layer, float* values, std::size_t rows) {
    if (is_relu()) return;
    const Units units{values, for_gradient_ ? values + to_slopes_ : nullptr, layer.outputs, rows};
    activation_ == models::Activation::kTanh ? activate<Tanh<D>>(d_, units)
                                             : activate<Silu<D>>(d_, units);
  }

  template <Source From, class Inputs>
  void add_weight_gradient(const Dense& layer, const float* delta, const Inputs& in,
                           std::size_t columns, std::size_t rows) {
    product<Finish::kAdd, From>(
        d_, by_unit(delta), in,
        Matrix(layer.weight_gradient, layer.inputs * layer.width, layer.width),
        {layer.outputs, columns, rows});
  }

  void add_bias_gradient(const Dense& layer, const float* delta, std::size_t rows) {
    for (std::size_t unit = 0; unit < layer.outputs; ++unit) {
      const auto of = [&](std::size_t row)
                          HWY_ATTR { return hn::LoadU(d_, delta + unit * kUnit + row * kLanes); };
      auto sum = hn::Zero(d_);
      std::size_t row = 0;
      // Four rows at a time, or each addition would wait for the last.
      for (; row + 4 <= rows; row += 4)
        sum =
            hn::Add(sum, hn::Add(hn::Add(of(row), of(row + 1)), hn::Add(of(row + 2), of(row + 3))));
      for (; row < rows; ++row) sum = hn::Add(sum, of(row));
      finish<Finish::kAdd>(d_, sum, layer.bias_gradient + unit * layer.width);
    }
  }

  D d_;
  models::InputCounts inputs_;
  std::span<const Dense> layers_;
  const Dense* linear_path_;
  models::Activation activation_;
  Lookups<D> first_levels_;
  Lookups<D> linear_levels_;
  std::span<const std::size_t> wave_inputs_;
  Dense into_waves_;
  Dense from_waves_;
  MonotoneBranch<D> monotone_;
  /// [row][wave input]
  float* wave_x_;
  float* sines_;
  float* cosines_;
  float* values_;
  float* outputs_;
  std::size_t to_slopes_;
  bool for_gradient_ = false;
};

}  // namespace hfhr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
