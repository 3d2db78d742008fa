// The mathematics that several likelihoods share, on vectors of networks.
#if defined(HFHR_NOISE_LAWS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef HFHR_NOISE_LAWS_INL
#undef HFHR_NOISE_LAWS_INL
#else
#define HFHR_NOISE_LAWS_INL
#endif

#include "models/likelihoods/symmetric.hpp"
#include "models/likelihoods/views.hpp"
#include "support/normal.hpp"
#include "support/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace hfhr::HWY_NAMESPACE {

template <class D, class V>
HWY_INLINE V noise_scale(D d, V log_scale, double ceiling) {
  return hn::Add(all(d, models::kScaleFloor), over_exp_plus(d, -1, log_scale, 1 / ceiling));
}

/// The derivative of the scale by `log_scale`.
template <class D, class V>
HWY_INLINE V noise_scale_slope(D d, V scale, double ceiling) {
  const V above_floor = hn::Sub(scale, all(d, models::kScaleFloor));
  return hn::Mul(above_floor, hn::NegMulAdd(above_floor, all(d, 1 / ceiling), all(d, 1)));
}

template <class D, class V>
HWY_INLINE V normal_density(D d, V z) {
  return bounded_exp(d, hn::MulAdd(hn::Mul(all(d, -0.5), z), z, all(d, -support::kLogRootTwoPi)));
}

/// P(Z > |z|), given the density at z. The polynomial is a fit to Mills' ratio, with a relative
/// error of 2e-7 up to |z| = 14.
template <class D, class V>
HWY_INLINE V normal_tail(D d, V z, V density) {
  const V t = hn::Div(all(d, 1), hn::MulAdd(all(d, 0.3015625), hn::Abs(z), all(d, 1)));
  const V ratio = polynomial(d, t,
                             std::array{0.0904003438F, -0.391419944F, 0.501805964F, -0.12259017F,
                                        0.316468278F, 0.253179484F, 0.304029152F, 0.301440873F});
  return hn::Mul(hn::Mul(density, t), ratio);
}

/// One end of an interval of a standard normal.
template <class D>
struct NormalEdge {
  using V = hn::Vec<D>;

  /// Beyond 10 nothing is left, and the bound keeps the products with z small.
  HWY_INLINE NormalEdge(D d, V at)
      : z(hn::Min(all(d, 10), hn::Max(all(d, -10), at))),
        density(normal_density(d, z)),
        is_past(hn::IfThenElseZero(hn::Gt(z, hn::Zero(d)), all(d, 1))) {
    const V tail = normal_tail(d, z, density);
    rest = hn::IfThenElse(hn::Gt(z, hn::Zero(d)), hn::Neg(tail), tail);
  }

  /// The probability from here up to `end`, which keeps its digits in either tail.
  HWY_INLINE V up_to(const NormalEdge& end) const {
    return hn::Add(hn::Sub(end.is_past, is_past), hn::Sub(end.rest, rest));
  }

  V z;
  V density;
  /// P(Z < z) is the sum of these two.
  V is_past;
  V rest;
};

/// log(1 + z²/ν)
template <class D, class V>
HWY_INLINE V student_log_term(D d, V z_squared, V degrees) {
  const V ratio = hn::Div(z_squared, degrees);
  const V sum = hn::Add(all(d, 1), ratio);
  // What the sum rounded away is all there is when ν is large.
  return hn::Add(positive_log(d, sum), hn::Div(hn::Sub(ratio, hn::Sub(sum, all(d, 1))), sum));
}

}  // namespace hfhr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
