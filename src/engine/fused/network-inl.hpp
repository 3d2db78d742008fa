// Forward and backward passes over one tile of rows, while its activations are in the cache.
#if defined(HFHR_NETWORK_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef HFHR_NETWORK_INL
#undef HFHR_NETWORK_INL
#else
#define HFHR_NETWORK_INL
#endif

#include <vector>

#include "engine/fused/product-inl.hpp"
#include "models/architecture.hpp"

HWY_BEFORE_NAMESPACE();
namespace hfhr::HWY_NAMESPACE {

template <class D>
class TileNetwork {
 public:
  static constexpr std::size_t kRows = 36;
  static constexpr std::size_t kLanes = hn::MaxLanes(D());
  /// Floats from one unit's values to the next. The spare row keeps units off each other's cache
  /// sets.
  static constexpr std::size_t kUnit = (kRows + 1) * kLanes;

  /// `parameters` is the first of this vector's lanes in a block `width` wide.
  TileNetwork(const models::Architecture& architecture, const float* parameters, std::size_t width)
      : layers_(architecture.layers()),
        activation_(architecture.activation()),
        parameters_(parameters),
        width_(width) {
    thread_local support::AlignedVector<float> memory;
    std::size_t units = 0;
    for (const models::Layer& layer : layers_) units += layer.outputs;
    memory.resize(std::max(memory.size(), 2 * units * kUnit));
    values_ = memory.data();
    to_slopes_ = units * kUnit;
    outputs_ = values_ + (units - architecture.outputs()) * kUnit;
  }

  /// [output][row][lane]: the outputs after `forward`, and the loss's slopes before `backward`.
  float* outputs() const { return outputs_; }

  void forward(const float* x, std::size_t rows) {
    float* out = values_;
    forward_layer<Source::kShared>(layers_[0], Matrix(x, layers_[0].inputs, kStride<1>), out, rows);
    for (std::size_t i = 1; i < layers_.size(); ++i) {
      const auto in = by_row(out);
      out += layers_[i].inputs * kUnit;
      forward_layer<Source::kPerChain>(layers_[i], in, out, rows);
    }
  }

  /// Adds to `gradient`, which is laid out like the parameters. A layer's deltas take the place of
  /// what its activation's slope was read from.
  void backward(const float* x, std::size_t rows, float* gradient) {
    const bool relu = activation_ == models::Activation::kRelu;
    const float* delta = outputs_;
    float* in = outputs_;
    add_bias_gradient(layers_.back(), delta, rows, gradient);
    for (std::size_t i = layers_.size() - 1; i > 0; --i) {
      const models::Layer& layer = layers_[i];
      in -= layer.inputs * kUnit;
      float* const below = relu ? in : in + to_slopes_;
      if (layer.outputs > 2) {
        add_weight_gradient<Source::kPerChain>(layer, delta, by_unit(in), rows, gradient);
        const Matrix transposed(parameters_ + layer.weights * width_, width_,
                                layer.inputs * width_);

        const Shape shape{layer.inputs, rows, layer.outputs};
        if (relu)
          product<Finish::kWhereAlive, Source::kPerChain>(d_, transposed, by_row(delta),
                                                          by_unit(below), shape);
        if (!relu)
          product<Finish::kMultiply, Source::kPerChain>(d_, transposed, by_row(delta),
                                                        by_unit(below), shape);
        add_bias_gradient(layers_[i - 1], below, rows, gradient);
      } else if (layer.outputs == 2) {
        relu ? back_through_narrow<2, true>(i, delta, in, rows, gradient)
             : back_through_narrow<2, false>(i, delta, in, rows, gradient);
      } else {
        relu ? back_through_narrow<1, true>(i, delta, in, rows, gradient)
             : back_through_narrow<1, false>(i, delta, in, rows, gradient);
      }
      delta = below;
    }
    add_weight_gradient<Source::kShared>(layers_[0], delta,
                                         Matrix(x, kStride<1>, layers_[0].inputs), rows, gradient);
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
  void forward_layer(const models::Layer& layer, const Inputs& in, float* out, std::size_t rows) {
    const Matrix weights(parameters_ + layer.weights * width_, layer.inputs * width_, width_);
    const float* const biases = parameters_ + layer.biases * width_;
    const Shape shape{layer.outputs, rows, layer.inputs};
    const bool hidden = out != outputs_;
    if (hidden && activation_ == models::Activation::kRelu) {
      return product<Finish::kRelu, From>(d_, weights, in, by_unit(out), shape, biases);
    }
    product<Finish::kAffine, From>(d_, weights, in, by_unit(out), shape, biases);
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
  void add_weight_gradient(const models::Layer& layer, const float* delta, const Inputs& in,
                           std::size_t rows, float* gradient) {
    product<Finish::kAdd, From>(
        d_, by_unit(delta), in,
        Matrix(gradient + layer.weights * width_, layer.inputs * width_, width_),
        {layer.outputs, layer.inputs, rows});
  }

  void add_bias_gradient(const models::Layer& layer, const float* delta, std::size_t rows,
                         float* gradient) {
    for (std::size_t unit = 0; unit < layer.outputs; ++unit) {
      auto sum = hn::Zero(d_);
      for (std::size_t row = 0; row < rows; ++row)
        sum = hn::Add(sum, hn::LoadU(d_, delta + unit * kUnit + row * kLanes));
      finish<Finish::kAdd>(d_, sum, gradient + (layer.biases + unit) * width_);
    }
  }

  // With one or two outputs there is too little arithmetic for matrix products to pay, so one pass
  // gives the layer's weight gradients and the deltas and bias gradients of the layer below.
  template <std::size_t Outputs, bool Relu>
  HWY_NOINLINE void back_through_narrow(std::size_t index, const float* delta, float* in,
                                        std::size_t rows, float* gradient) {
    const std::size_t units = layers_[index].inputs;
    std::size_t unit = 0;
    for (; unit + 2 <= units; unit += 2)
      back_through_units<Outputs, Relu, 2>(index, unit, delta, in + unit * kUnit, rows, gradient);
    if (unit < units)
      back_through_units<Outputs, Relu, 1>(index, unit, delta, in + unit * kUnit, rows, gradient);
  }

  template <std::size_t Outputs, bool Relu, std::size_t Units>
  HWY_INLINE void back_through_units(std::size_t index, std::size_t first, const float* delta,
                                     float* in, std::size_t rows, float* gradient) {
    const std::size_t to_weights = (layers_[index].weights + first) * width_;
    const std::size_t to_next_output = layers_[index].inputs * width_;
    float* const below = Relu ? in : in + to_slopes_;
    hn::Vec<D> weights[Units][Outputs];
    hn::Vec<D> sums[Units][Outputs + 1];
#pragma GCC unroll 4
    for (std::size_t u = 0; u < Units; ++u) {
      sums[u][Outputs] = hn::Zero(d_);
#pragma GCC unroll 4
      for (std::size_t o = 0; o < Outputs; ++o) {
        weights[u][o] = hn::LoadU(d_, parameters_ + to_weights + u * width_ + o * to_next_output);
        sums[u][o] = hn::Zero(d_);
      }
    }
#pragma GCC unroll 2
    for (std::size_t i = 0; i < rows * kLanes; i += kLanes) {
      const hn::Vec<D> above[2]{hn::LoadU(d_, delta + i),
                                hn::LoadU(d_, delta + (Outputs - 1) * kUnit + i)};
#pragma GCC unroll 4
      for (std::size_t u = 0; u < Units; ++u) {
        const auto value = hn::LoadU(d_, in + u * kUnit + i);
        auto back = hn::Mul(weights[u][0], above[0]);
        sums[u][0] = hn::MulAdd(value, above[0], sums[u][0]);
        if constexpr (Outputs == 2) {
          back = hn::MulAdd(weights[u][1], above[1], back);
          sums[u][1] = hn::MulAdd(value, above[1], sums[u][1]);
        }
        back = Relu ? hn::IfThenElseZero(hn::Gt(value, hn::Zero(d_)), back)
                    : hn::Mul(back, hn::LoadU(d_, below + u * kUnit + i));
        hn::StoreU(back, d_, below + u * kUnit + i);
        sums[u][Outputs] = hn::Add(sums[u][Outputs], back);
      }
    }
#pragma GCC unroll 4
    for (std::size_t u = 0; u < Units; ++u) {
      finish<Finish::kAdd>(d_, sums[u][Outputs],
                           gradient + (layers_[index - 1].biases + first + u) * width_);
#pragma GCC unroll 4
      for (std::size_t o = 0; o < Outputs; ++o)
        finish<Finish::kAdd>(d_, sums[u][o],
                             gradient + to_weights + u * width_ + o * to_next_output);
    }
  }

  D d_;
  const std::vector<models::Layer>& layers_;
  models::Activation activation_;
  const float* parameters_;
  std::size_t width_;
  float* values_;
  float* outputs_;
  std::size_t to_slopes_;
};

}  // namespace hfhr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
