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
  // The bound keeps the square of the scale finite.
  return hn::Add(hn::Set(d, static_cast<float>(models::kScaleFloor)),
                 bounded_exp(d, hn::Min(hn::Set(d, 30.0F), log_scale)));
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

/// Replaces the logits at `stride` from each other by their softmax. Of a class's negative log
/// probability, `shift − log(inverse_sum)` is the part that does not depend on the class.
template <class D, class V>
HWY_INLINE void softmax(D d, float* logits, std::size_t classes, std::size_t stride, V& shift,
                        V& inverse_sum) {
  const V one = hn::Set(d, 1.0F);
  if (classes == 2) {  // One of the two exponentials is 1.
    const V first = hn::LoadU(d, logits);
    const V second = hn::LoadU(d, logits + stride);
    const V lesser = bounded_exp(d, hn::Neg(hn::Abs(hn::Sub(first, second))));
    const auto first_wins = hn::Gt(first, second);
    shift = hn::Max(first, second);
    inverse_sum = hn::Div(one, hn::Add(one, lesser));
    const V loser = hn::Mul(lesser, inverse_sum);
    hn::StoreU(hn::IfThenElse(first_wins, inverse_sum, loser), d, logits);
    hn::StoreU(hn::IfThenElse(first_wins, loser, inverse_sum), d, logits + stride);
    return;
  }
  float* const end = logits + classes * stride;
  shift = hn::LoadU(d, logits);
  for (float* at = logits; at != end; at += stride) shift = hn::Max(shift, hn::LoadU(d, at));
  V sum = hn::Zero(d);
  for (float* at = logits; at != end; at += stride) {
    const V weight = bounded_exp(d, hn::Sub(hn::LoadU(d, at), shift));
    hn::StoreU(weight, d, at);
    sum = hn::Add(sum, weight);
  }
  inverse_sum = hn::Div(one, sum);
  for (float* at = logits; at != end; at += stride)
    hn::StoreU(hn::Mul(hn::LoadU(d, at), inverse_sum), d, at);
}

}  // namespace hfhr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
