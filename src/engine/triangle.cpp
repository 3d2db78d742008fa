#include "engine/triangle.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/triangle.cpp"
#include <hwy/foreach_target.h>

#include "support/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace hfhr::HWY_NAMESPACE {
namespace {

using engine::Triangle;
using engine::Units;

// The results are taken in the order in which each needs only values that are not yet overwritten.
// `values` and `square` begin at the vector's first lane.
template <std::size_t Count, bool Shared, class D, class Real>
HWY_INLINE void multiply_some(D d, const Units units, std::size_t first, const Real* square,
                              bool transposed, Real* values, std::size_t width) {
  const std::size_t size = units.size();
  const std::size_t next_unit = units.layer.inputs * width;
  const Real* const weights = values + units.place(first, 1) * width;
  const auto place = [&](std::size_t u, std::size_t i) {
    return values + units.place(first + u, i) * width;
  };
  for (std::size_t turn = 0; turn < size; ++turn) {
    const std::size_t i = transposed ? size - 1 - turn : turn;
    const std::size_t start = transposed ? i * size : i;
    const std::size_t stride = transposed ? 1 : size;
    const auto factor_of = [&](std::size_t j) HWY_ATTR {
      const std::size_t at = start + j * stride;
      return Shared ? hn::Set(d, square[at]) : hn::LoadU(d, square + at * width);
    };
    const bool has_bias = transposed || i == 0;
    hn::Vec<D> sums[Count];
#pragma GCC unroll 12
    for (std::size_t u = 0; u < Count; ++u)
      sums[u] = has_bias ? hn::Mul(factor_of(0), hn::LoadU(d, place(u, 0))) : hn::Zero(d);
    for (std::size_t j = has_bias ? 1 : i; j < (transposed ? i + 1 : size); ++j) {
      const auto factor = factor_of(j);
#pragma GCC unroll 12
      for (std::size_t u = 0; u < Count; ++u)
        sums[u] =
            hn::MulAdd(factor, hn::LoadU(d, weights + u * next_unit + (j - 1) * width), sums[u]);
    }
#pragma GCC unroll 12
    for (std::size_t u = 0; u < Count; ++u) hn::StoreU(sums[u], d, place(u, i));
  }
}

template <bool Shared, class Real>
void multiply_all(const Units& units, Triangle<Real> triangle, support::Lanes<Real>& values) {
  for_each_vector<Real>(values.width(), [&](auto d, std::size_t lane) HWY_ATTR {
    const Real* const square = triangle.square.data() + (Shared ? 0 : lane);
    std::size_t unit = 0;
    // A pass over the triangle costs about the same for any number of units that fit in registers.
    const auto take = [&](auto together) HWY_ATTR {
      for (; unit + together <= units.count; unit += together) {
        multiply_some<decltype(together)::value, Shared>(
            d, units, unit, square, triangle.transposed, values.data() + lane, values.width());
      }
    };
    take(std::integral_constant<std::size_t, 12>());
    take(std::integral_constant<std::size_t, 4>());
    take(std::integral_constant<std::size_t, 1>());
  });
}

template <class Real>
void multiply(const Units& units, Triangle<Real> triangle, support::Lanes<Real>& values) {
  if (triangle.square.width() == 1) return multiply_all<true>(units, triangle, values);
  multiply_all<false>(units, triangle, values);
}

constexpr auto& multiply_single = multiply<float>;
constexpr auto& multiply_double = multiply<double>;

}  // namespace
}  // namespace hfhr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace hfhr {

HWY_EXPORT(multiply_single);
HWY_EXPORT(multiply_double);

void engine::multiply_units(const Units& units, Triangle<float> triangle,
                            support::Lanes<float>& values) {
  HWY_DYNAMIC_DISPATCH(multiply_single)(units, triangle, values);
}

void engine::multiply_units(const Units& units, Triangle<double> triangle,
                            support::Lanes<double>& values) {
  HWY_DYNAMIC_DISPATCH(multiply_double)(units, triangle, values);
}

}  // namespace hfhr
#endif
