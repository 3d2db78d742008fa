// The likelihoods on vectors of networks, for training and for prediction alike.
#if defined(HFHR_DENSITY_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef HFHR_DENSITY_INL
#undef HFHR_DENSITY_INL
#else
#define HFHR_DENSITY_INL
#endif

#include "models/likelihood.hpp"
#include "support/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace hfhr::HWY_NAMESPACE {

template <class D, class V>
HWY_INLINE V noise_scale(D d, V log_scale) {
  const V inverse = hn::Add(bounded_exp(d, hn::Neg(log_scale)),
                            hn::Set(d, static_cast<float>(1 / models::kScaleCeiling)));
  return hn::Add(hn::Set(d, static_cast<float>(models::kScaleFloor)),
                 hn::Div(hn::Set(d, 1.0F), inverse));
}

/// The derivative of the scale by `log_scale`.
template <class D, class V>
HWY_INLINE V noise_scale_slope(D d, V scale) {
  const V above_floor = hn::Sub(scale, hn::Set(d, static_cast<float>(models::kScaleFloor)));
  return hn::Mul(
      above_floor,
      hn::NegMulAdd(above_floor, hn::Set(d, static_cast<float>(1 / models::kScaleCeiling)),
                    hn::Set(d, 1.0F)));
}

/// log(1 + z²/ν)
template <class D, class V>
HWY_INLINE V student_log_term(D d, V z_squared, V degrees) {
  const V ratio = hn::Div(z_squared, degrees);
  const V sum = hn::Add(hn::Set(d, 1.0F), ratio);
  // What the sum rounded away is all there is when ν is large.
  return hn::Add(positive_log(d, sum),
                 hn::Div(hn::Sub(ratio, hn::Sub(sum, hn::Set(d, 1.0F))), sum));
}

/// The negative log density of Student's t, less its normaliser.
template <class D, class V>
HWY_INLINE V student_energy(D d, V log_term, V degrees) {
  const V half = hn::Set(d, 0.5F);
  return hn::Mul(hn::MulAdd(half, degrees, half), log_term);
}

/// The largest of `classes` vectors that are `stride` apart.
template <class D>
HWY_INLINE auto largest_class(D d, const float* values, std::size_t classes, std::size_t stride) {
  auto largest = hn::LoadU(d, values);
  for (std::size_t k = 1; k < classes; ++k)
    largest = hn::Max(largest, hn::LoadU(d, values + k * stride));
  return largest;
}

/// Replaces `length` logits of each class, with classes `stride` apart, by their softmax. The
/// exponentials and the divisions have a loop each, in which the processor can overlap them.
template <class D>
HWY_INLINE void softmax(D d, float* logits, std::size_t classes, std::size_t stride,
                        std::size_t length) {
  const auto one = hn::Set(d, 1.0F);
  float* const end = logits + length;
  if (classes == 2) {  // One exponential is enough.
    for (float* at = logits; at != end; at += hn::Lanes(d)) {
      hn::StoreU(bounded_exp(d, hn::Sub(hn::LoadU(d, at), hn::LoadU(d, at + stride))), d, at);
    }
    for (float* at = logits; at != end; at += hn::Lanes(d)) {
      const auto second = hn::Div(one, hn::Add(one, hn::LoadU(d, at)));
      hn::StoreU(hn::Mul(hn::LoadU(d, at), second), d, at);
      hn::StoreU(second, d, at + stride);
    }
    return;
  }
  for (float* at = logits; at != end; at += hn::Lanes(d)) {
    const auto shift = largest_class(d, at, classes, stride);
    for (std::size_t k = 0; k < classes; ++k)
      hn::StoreU(bounded_exp(d, hn::Sub(hn::LoadU(d, at + k * stride), shift)), d, at + k * stride);
  }
  for (float* at = logits; at != end; at += hn::Lanes(d)) {
    auto sum = hn::Zero(d);
    for (std::size_t k = 0; k < classes; ++k) sum = hn::Add(sum, hn::LoadU(d, at + k * stride));
    const auto inverse = hn::Div(one, sum);
    for (std::size_t k = 0; k < classes; ++k)
      hn::StoreU(hn::Mul(hn::LoadU(d, at + k * stride), inverse), d, at + k * stride);
  }
}

}  // namespace hfhr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
