// The backward pass through a layer of one or two outputs. There is too little arithmetic for
// matrix products to pay, so one pass gives its weight gradients and the deltas and bias gradients
// below.
#if defined(HFHR_NARROW_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef HFHR_NARROW_INL
#undef HFHR_NARROW_INL
#else
#define HFHR_NARROW_INL
#endif

#include "engine/fused/layers-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace hfhr::HWY_NAMESPACE {

inline bool is_narrow(const Dense& layer) { return layer.outputs <= 2; }

struct NarrowPass {
  Dense layer;
  float* bias_gradient_below;
  const float* delta;
  const float* in;
  /// The activation's slopes, which become the deltas below. For ReLU this is `in` itself.
  float* below;
  std::size_t rows;
};

template <std::size_t Outputs, bool Relu, std::size_t Units, class D>
HWY_INLINE void back_through_units(D d, const NarrowPass& pass, std::size_t first) {
  constexpr std::size_t kUnit = kUnitStride<D>;
  const Dense& layer = pass.layer;
  const auto place = [&](std::size_t u, std::size_t o) {
    return (o * layer.inputs + first + u) * layer.width;
  };
  hn::Vec<D> weights[Units][Outputs];
  hn::Vec<D> sums[Units][Outputs + 1];
#pragma GCC unroll 4
  for (std::size_t u = 0; u < Units; ++u) {
    sums[u][Outputs] = hn::Zero(d);
#pragma GCC unroll 4
    for (std::size_t o = 0; o < Outputs; ++o) {
      weights[u][o] = hn::LoadU(d, layer.weights + place(u, o));
      sums[u][o] = hn::Zero(d);
    }
  }
  float* const below = pass.below + first * kUnit;
  const float* const in = Relu ? below : pass.in + first * kUnit;
  const std::size_t end = pass.rows * hn::Lanes(d);
#pragma GCC unroll 4
  for (std::size_t i = 0; i < end; i += hn::Lanes(d)) {
    const hn::Vec<D> above[2]{hn::LoadU(d, pass.delta + i),
                              hn::LoadU(d, pass.delta + (Outputs - 1) * kUnit + i)};
#pragma GCC unroll 4
    for (std::size_t u = 0; u < Units; ++u) {
      const auto value = hn::LoadU(d, in + u * kUnit + i);
      auto back = hn::Mul(weights[u][0], above[0]);
      sums[u][0] = hn::MulAdd(value, above[0], sums[u][0]);
      if constexpr (Outputs == 2) {
        back = hn::MulAdd(weights[u][1], above[1], back);
        sums[u][1] = hn::MulAdd(value, above[1], sums[u][1]);
      }
      back =
          Relu ? where_alive(d, value, back) : hn::Mul(back, hn::LoadU(d, below + u * kUnit + i));
      hn::StoreU(back, d, below + u * kUnit + i);
      sums[u][Outputs] = hn::Add(sums[u][Outputs], back);
    }
  }
#pragma GCC unroll 4
  for (std::size_t u = 0; u < Units; ++u) {
    finish<Finish::kAdd>(d, sums[u][Outputs], pass.bias_gradient_below + (first + u) * layer.width);
#pragma GCC unroll 4
    for (std::size_t o = 0; o < Outputs; ++o)
      finish<Finish::kAdd>(d, sums[u][o], layer.weight_gradient + place(u, o));
  }
}

// `pass` is a copy, since for all the compiler knows a store might change the caller's.
template <std::size_t Outputs, bool Relu, class D>
HWY_NOINLINE void back_through_outputs(D d, const NarrowPass pass) {
  std::size_t unit = 0;
  for (; unit + 2 <= pass.layer.inputs; unit += 2)
    back_through_units<Outputs, Relu, 2>(d, pass, unit);
  if (unit < pass.layer.inputs) back_through_units<Outputs, Relu, 1>(d, pass, unit);
}

template <class D>
void back_through_narrow(D d, const NarrowPass& pass) {
  const bool relu = pass.below == pass.in;
  if (pass.layer.outputs == 2)
    return relu ? back_through_outputs<2, true>(d, pass) : back_through_outputs<2, false>(d, pass);
  relu ? back_through_outputs<1, true>(d, pass) : back_through_outputs<1, false>(d, pass);
}

}  // namespace hfhr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
