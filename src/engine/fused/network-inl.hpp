// Forward and backward passes over one tile of rows, while its activations are in the cache.
#if defined(HFHR_NETWORK_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef HFHR_NETWORK_INL
#undef HFHR_NETWORK_INL
#else
#define HFHR_NETWORK_INL
#endif

#include <span>

#include "engine/fused/layers-inl.hpp"
#include "engine/fused/narrow-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace hfhr::HWY_NAMESPACE {

template <class D>
class TileNetwork {
 public:
  static constexpr std::size_t kLanes = hn::MaxLanes(D());
  static constexpr std::size_t kUnit = kUnitStride<D>;

  TileNetwork(std::span<const Dense> layers, models::Activation activation)
      : layers_(layers), activation_(activation) {
    thread_local support::AlignedVector<float> memory;
    std::size_t units = 0;
    for (const Dense& layer : layers_) units += layer.outputs;
    memory.resize(std::max(memory.size(), 2 * units * kUnit));
    values_ = memory.data();
    to_slopes_ = units * kUnit;
    outputs_ = values_ + (units - layers_.back().outputs) * kUnit;
  }

  /// [output][row][lane]: the outputs after `forward`, and the loss's slopes before `backward`.
  float* outputs() const { return outputs_; }

  void forward(const float* x, std::size_t rows) {
    float* out = values_;
    forward_layer<Source::kShared>(layers_[0], Matrix(x, layers_[0].inputs, kStride<1>), out, rows);
    for (const Dense& layer : layers_.subspan(1)) {
      const auto in = by_row(out);
      out += layer.inputs * kUnit;
      forward_layer<Source::kPerChain>(layer, in, out, rows);
    }
  }

  /// Adds to the layers' gradients. A layer's deltas take the place of what its activation's slope
  /// was read from.
  void backward(const float* x, std::size_t rows) {
    const bool relu = activation_ == models::Activation::kRelu;
    const float* delta = outputs_;
    float* in = outputs_;
    add_bias_gradient(layers_.back(), delta, rows);
    for (std::size_t i = layers_.size() - 1; i > 0; --i) {
      const Dense& layer = layers_[i];
      in -= layer.inputs * kUnit;
      float* const below = relu ? in : in + to_slopes_;
      if (is_narrow(layer)) {
        back_through_narrow(d_, {layer, layers_[i - 1].bias_gradient, delta, in, below, rows});
      } else {
        add_weight_gradient<Source::kPerChain>(layer, delta, by_unit(in), rows);
        const Matrix transposed(layer.weights, layer.width, layer.inputs * layer.width);
        const Shape shape{layer.inputs, rows, layer.outputs};
        if (relu)
          product<Finish::kWhereAlive, Source::kPerChain>(d_, transposed, by_row(delta),
                                                          by_unit(below), shape);
        if (!relu)
          product<Finish::kMultiply, Source::kPerChain>(d_, transposed, by_row(delta),
                                                        by_unit(below), shape);
        add_bias_gradient(layers_[i - 1], below, rows);
      }
      delta = below;
    }
    add_weight_gradient<Source::kShared>(layers_[0], delta,
                                         Matrix(x, kStride<1>, layers_[0].inputs), rows);
  }

 private:
  template <class Value>
  static auto by_unit(Value* values) {
    return Matrix(values, kStride<kUnit>, kStride<kLanes>);
  }
  static auto by_row(const float* values) {
    return Matrix(values, kStride<kLanes>, kStride<kUnit>);
  }

  template <Source From, class Inputs>
  void forward_layer(const Dense& layer, const Inputs& in, float* out, std::size_t rows) {
    const Matrix weights(layer.weights, layer.inputs * layer.width, layer.width);
    const Shape shape{layer.outputs, rows, layer.inputs};
    const bool hidden = out != outputs_;
    if (hidden && activation_ == models::Activation::kRelu) {
      return product<Finish::kRelu, From>(d_, weights, in, by_unit(out), shape, layer.biases);
    }
    product<Finish::kAffine, From>(d_, weights, in, by_unit(out), shape, layer.biases);
    if (!hidden) return;
    for (std::size_t unit = 0; unit < layer.outputs; ++unit) activate(out + unit * kUnit, rows);
  }

  // Both smooth activations come from the logistic function: tanh z = 2σ(2z) − 1, silu z = zσ(z).
  void activate(float* values, std::size_t rows) {
    const bool is_tanh = activation_ == models::Activation::kTanh;
    const auto one = hn::Set(d_, 1.0F);
    const auto rate = hn::Set(d_, is_tanh ? -2.0F : -1.0F);
    float* const slopes = values + to_slopes_;
    for (std::size_t i = 0; i < rows * kLanes; i += kLanes) {
      hn::StoreU(bounded_exp(d_, hn::Mul(rate, hn::LoadU(d_, values + i))), d_, slopes + i);
    }
    for (std::size_t i = 0; i < rows * kLanes; i += kLanes) {
      const auto logistic = hn::Div(one, hn::Add(one, hn::LoadU(d_, slopes + i)));
      const auto value = is_tanh ? hn::Sub(hn::Add(logistic, logistic), one)
                                 : hn::Mul(hn::LoadU(d_, values + i), logistic);
      hn::StoreU(value, d_, values + i);
      hn::StoreU(is_tanh ? hn::NegMulAdd(value, value, one)
                         : hn::MulAdd(value, hn::Sub(one, logistic), logistic),
                 d_, slopes + i);
    }
  }

  template <Source From, class Inputs>
  void add_weight_gradient(const Dense& layer, const float* delta, const Inputs& in,
                           std::size_t rows) {
    product<Finish::kAdd, From>(
        d_, by_unit(delta), in,
        Matrix(layer.weight_gradient, layer.inputs * layer.width, layer.width),
        {layer.outputs, layer.inputs, rows});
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
  std::span<const Dense> layers_;
  models::Activation activation_;
  float* values_;
  float* outputs_;
  std::size_t to_slopes_;
};

}  // namespace hfhr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
