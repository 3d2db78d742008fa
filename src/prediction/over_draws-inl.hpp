// What the kernels of prediction share. Each lane of a vector is another draw.
#if defined(HFHR_OVER_DRAWS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef HFHR_OVER_DRAWS_INL
#undef HFHR_OVER_DRAWS_INL
#else
#define HFHR_OVER_DRAWS_INL
#endif

#include <algorithm>

#include "prediction/draw_sums.hpp"
#include "support/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace hfhr::HWY_NAMESPACE::over_draws {

using models::LatentMixture;
using prediction::Weights;
using D = Widest<float>;
using V = hn::Vec<D>;
inline constexpr D kTag;
inline constexpr std::size_t kLanes = hn::MaxLanes(kTag);

HWY_INLINE V load(const float* from) { return hn::LoadU(kTag, from); }
HWY_INLINE V every(double value) { return all(kTag, value); }

/// The weighted mean of term(i) over the draws. Short runs are summed in float, and those in
/// double.
template <class Term>
HWY_INLINE double mean_of(Weights weights, const Term& term) {
  constexpr std::size_t kRun = 512;
  double total = 0;
  for (std::size_t first = 0; first < weights.size(); first += kRun) {
    V sum = every(0);
    for (std::size_t i = first, end = std::min(first + kRun, weights.size()); i < end; i += kLanes)
      sum = hn::MulAdd(load(&weights[i]), term(i), sum);
    total += hn::GetLane(hn::SumOfLanes(kTag, sum));
  }
  return total;
}

HWY_INLINE V noise_variance(const LatentMixture& latent, std::size_t i) {
  const V square = hn::Mul(load(latent.scale + i), load(latent.scale + i));
  if (latent.degrees == nullptr) return square;
  const V degrees = load(latent.degrees + i);
  return hn::Mul(square, hn::Div(degrees, hn::Sub(degrees, every(2))));
}

}  // namespace hfhr::HWY_NAMESPACE::over_draws
HWY_AFTER_NAMESPACE();

#endif
