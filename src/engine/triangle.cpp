#include "engine/triangle.hpp"

#include <vector>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/triangle.cpp"
#include <hwy/foreach_target.h>

#include "support/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace hfhr::HWY_NAMESPACE {
namespace {

using engine::Triangle;

// The results are taken in the order in which each needs only values that are not yet overwritten.
template <std::size_t Units, class D, class Real>
HWY_INLINE void multiply_some(D d, const models::Layer& layer, const Real* square, bool transposed,
                              Real* bias, Real* weights, std::size_t width) {
  const std::size_t size = layer.inputs + 1;
  const auto place = [&](std::size_t unit, std::size_t i) {
    return i == 0 ? bias + unit * width : weights + (unit * layer.inputs + i - 1) * width;
  };
  for (std::size_t turn = 0; turn < size; ++turn) {
    const std::size_t i = transposed ? size - 1 - turn : turn;
    const Real* const factors = square + (transposed ? i * size : i);
    const std::size_t stride = transposed ? 1 : size;
    const bool has_bias = transposed || i == 0;
    hn::Vec<D> sums[Units];
#pragma GCC unroll 8
    for (std::size_t u = 0; u < Units; ++u)
      sums[u] = has_bias ? hn::Mul(hn::Set(d, factors[0]), hn::LoadU(d, place(u, 0))) : hn::Zero(d);
    for (std::size_t j = has_bias ? 1 : i; j < (transposed ? i + 1 : size); ++j) {
      const auto factor = hn::Set(d, factors[j * stride]);
#pragma GCC unroll 8
      for (std::size_t u = 0; u < Units; ++u)
        sums[u] =
            hn::MulAdd(factor, hn::LoadU(d, weights + (u * layer.inputs + j - 1) * width), sums[u]);
    }
#pragma GCC unroll 8
    for (std::size_t u = 0; u < Units; ++u) hn::StoreU(sums[u], d, place(u, i));
  }
}

template <class Real>
void multiply_all(const models::Layer& layer, Triangle triangle, support::Lanes<Real>& values) {
  constexpr std::size_t kTogether = 5;
  const std::vector<Real> square(triangle.square.begin(), triangle.square.end());
  for_each_vector<Real>(values.width(), [&](auto d, std::size_t lane) HWY_ATTR {
    for (std::size_t unit = 0; unit < layer.outputs;) {
      Real* const bias = values[layer.biases + unit] + lane;
      Real* const weights = values[layer.weights + unit * layer.inputs] + lane;
      if (unit + kTogether <= layer.outputs) {
        multiply_some<kTogether>(d, layer, square.data(), triangle.transposed, bias, weights,
                                 values.width());
        unit += kTogether;
      } else {
        multiply_some<1>(d, layer, square.data(), triangle.transposed, bias, weights,
                         values.width());
        ++unit;
      }
    }
  });
}

void multiply_single(const models::Layer& layer, Triangle triangle, support::Lanes<float>& values) {
  multiply_all(layer, triangle, values);
}

void multiply_double(const models::Layer& layer, Triangle triangle,
                     support::Lanes<double>& values) {
  multiply_all(layer, triangle, values);
}

}  // namespace
}  // namespace hfhr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace hfhr {

HWY_EXPORT(multiply_single);
HWY_EXPORT(multiply_double);

void engine::multiply_units(const models::Layer& layer, Triangle triangle,
                            support::Lanes<float>& values) {
  HWY_DYNAMIC_DISPATCH(multiply_single)(layer, triangle, values);
}

void engine::multiply_units(const models::Layer& layer, Triangle triangle,
                            support::Lanes<double>& values) {
  HWY_DYNAMIC_DISPATCH(multiply_double)(layer, triangle, values);
}

}  // namespace hfhr
#endif
