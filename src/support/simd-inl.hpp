// Highway compiles this once for each instruction set, so it has its own kind of include guard.
#if defined(HFHR_SIMD_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef HFHR_SIMD_INL
#undef HFHR_SIMD_INL
#else
#define HFHR_SIMD_INL
#endif

#include <hwy/highway.h>

#include <array>
#include <cmath>
#include <numbers>

#include "support/lanes.hpp"

/// Highway dispatches no templates. So `pair` is a function that gives a kernel's instances for
/// float and double, and this is the one for `Real`.
#define HFHR_DISPATCH(pair, Real) \
  std::get<std::is_same_v<Real, double>>(HWY_DYNAMIC_DISPATCH(pair)())

HWY_BEFORE_NAMESPACE();
namespace hfhr::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

/// The widest vector that blocks are laid out for.
template <class T>
using Widest = hn::CappedTag<T, 2 * support::kLaneMultiple>;

/// Calls work(tag, first_lane) for each vector of a block `width` lanes wide.
template <class T, class Work>
void for_each_vector(std::size_t width, const Work& work) {
  const auto sweep = [&](auto d) HWY_ATTR {
    for (std::size_t lane = 0; lane < width; lane += hn::Lanes(d)) work(d, lane);
  };
  if constexpr (hn::MaxLanes(Widest<T>()) > support::kLaneMultiple) {
    if (width % hn::Lanes(Widest<T>()) != 0)
      return sweep(hn::CappedTag<T, support::kLaneMultiple>());
  }
  sweep(Widest<T>());
}

/// A constant in every lane.
template <class D>
HWY_INLINE auto all(D d, double value) {
  return hn::Set(d, static_cast<hn::TFromD<D>>(value));
}

template <class D, class V>
HWY_INLINE void add_to(D d, V value, hn::TFromD<D>* at) {
  hn::StoreU(hn::Add(value, hn::LoadU(d, at)), d, at);
}

template <class D, class V, std::size_t N>
HWY_INLINE V polynomial(D d, V x, const std::array<float, N>& highest_first) {
  V value = hn::Set(d, highest_first[0]);
#pragma GCC unroll 8
  for (std::size_t i = 1; i < N; ++i) value = hn::MulAdd(value, x, hn::Set(d, highest_first[i]));
  return value;
}

// Highway's Exp and Log cover every float, denormals too, and take nearly twice the instructions of
// these. Both are plain series after the power of two is split off, good to 3e-7.

/// exp(x), with x held within ±60 so that no result is infinite or a slow denormal.
template <class D, class V>
HWY_INLINE V bounded_exp(D d, V x) {
  const hn::RebindToSigned<D> di;
  x = hn::Min(hn::Set(d, 60.0F), hn::Max(hn::Set(d, -60.0F), x));
  const V rounder = hn::Set(d, 0x1.8p23F);  // Adding it leaves a whole number in the lowest bits.
  const V shifted = hn::MulAdd(x, hn::Set(d, std::numbers::log2e_v<float>), rounder);
  const V power = hn::Sub(shifted, rounder);
  constexpr float kShortLn2 = 0x1.63p-1F;  // Its product with the power is exact.
  const V rest = hn::NegMulAdd(power, hn::Set(d, static_cast<float>(std::numbers::ln2 - kShortLn2)),
                               hn::NegMulAdd(power, hn::Set(d, kShortLn2), x));
  const V series = polynomial(
      d, rest, std::array{1.0F / 720, 1.0F / 120, 1.0F / 24, 1.0F / 6, 0.5F, 1.0F, 1.0F});
  return hn::BitCast(d,
                     hn::Add(hn::BitCast(di, series), hn::ShiftLeft<23>(hn::BitCast(di, shifted))));
}

/// 1 / (exp(rate · x) + addend), good to 1e-6, with the exponent held within ±60. The exponential
/// is a ratio of quadratics, so the one division serves both.
template <class D, class V>
HWY_INLINE V over_exp_plus(D d, double rate, V x, double addend) {
  x = hn::Min(all(d, 60 / std::abs(rate)), hn::Max(all(d, -60 / std::abs(rate)), x));
  // It leaves a whole number in the lowest bits, with the bias of a float's exponent.
  const V rounder = hn::Set(d, 0x1.8p23F + 127);
  const V to_doublings = all(d, rate * std::numbers::log2e);
  const V shifted = hn::MulAdd(x, to_doublings, rounder);
  const V rest = hn::MulAdd(x, to_doublings, hn::Sub(rounder, shifted));
  const V power = hn::BitCast(d, hn::ShiftLeft<23>(hn::BitCast(hn::RebindToSigned<D>(), shifted)));
  const V even = hn::MulAdd(rest, rest, all(d, 25.03910668));
  const V above = hn::MulAdd(rest, all(d, 8.67783884), even);
  const V below = hn::NegMulAdd(rest, all(d, 8.67783884), even);
  return hn::Div(below, hn::MulAdd(power, above, hn::Mul(all(d, addend), below)));
}

template <class D, class V>
HWY_INLINE V logistic(D d, V x) {
  return over_exp_plus(d, -1, x, 1);
}

/// The sine and cosine of one angle, good to 1e-6 within a few turns.
template <class D>
class Angle {
  using V = hn::Vec<D>;

 public:
  HWY_INLINE Angle(D d, V x) {
    const V rounder = hn::Set(d, 0x1.8p23F);
    // Further out a float has no phase left.
    x = hn::Min(all(d, 1e6), hn::Max(all(d, -1e6), x));
    const V shifted = hn::MulAdd(x, all(d, std::numbers::inv_pi), rounder);
    rest_ = hn::NegMulAdd(hn::Sub(shifted, rounder), all(d, std::numbers::pi), x);
    square_ = hn::Mul(rest_, rest_);
    sign_ = hn::BitCast(d, hn::ShiftLeft<31>(hn::BitCast(hn::RebindToSigned<D>(), shifted)));
  }

  HWY_INLINE V sine() const {
    return hn::Mul(hn::Xor(sign_, rest_), polynomial(D(), square_,
                                                     std::array{-0.000183619678F, 0.00830625724F,
                                                                -0.166648206F, 0.999996594F}));
  }
  HWY_INLINE V cosine() const {
    return hn::Xor(sign_, polynomial(D(), square_,
                                     std::array{2.31523901e-05F, -0.00138536331F, 0.0416635745F,
                                                -0.499999049F, 0.999999953F}));
  }

 private:
  /// Beyond the nearest multiple of π, and the sign bit of that multiple's cosine.
  V rest_, square_, sign_;
};

/// log(x) for a positive, normal x.
template <class D, class V>
HWY_INLINE V positive_log(D d, V x) {
  const hn::RebindToSigned<D> di;
  const auto bits = hn::BitCast(di, x);
  const auto power = hn::ShiftRight<23>(
      hn::Sub(bits, hn::BitCast(di, hn::Set(d, std::numbers::sqrt2_v<float> / 2))));
  const V near_one = hn::BitCast(d, hn::Sub(bits, hn::ShiftLeft<23>(power)));
  const V s = hn::Div(hn::Sub(near_one, hn::Set(d, 1.0F)), hn::Add(near_one, hn::Set(d, 1.0F)));
  return hn::MulAdd(s, polynomial(d, hn::Mul(s, s), std::array{2.0F / 7, 2.0F / 5, 2.0F / 3, 2.0F}),
                    hn::Mul(hn::ConvertTo(d, power), hn::Set(d, std::numbers::ln2_v<float>)));
}

}  // namespace hfhr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
