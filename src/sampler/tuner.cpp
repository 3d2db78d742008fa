#include "sampler/tuner.hpp"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sampler/tuner.cpp"
#include <hwy/foreach_target.h>

#include "support/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace hfhr::HWY_NAMESPACE {
namespace {

using namespace sampler;

// Where `a` is NaN, the result is `b`.
template <class V>
HWY_INLINE V least(V a, V b) {
  return hn::IfThenElse(hn::Lt(a, b), a, b);
}
template <class V>
HWY_INLINE V times(V a, double number) {
  return hn::Mul(a, all(hn::DFromV<V>(), number));
}
template <class V>
HWY_INLINE V root(V a) {
  return hn::Sqrt(a);
}

#include "sampler/rescale_rule-inl.hpp"

// Moves v towards g² by the share `newest`, and sets scale = step size / √(v + prior factor ·
// precision + floor). A coordinate's floor is its family's share times the sum of that family's v.
template <class Real>
void rescale(Tuner<Real>& tuner, Evaluation<Real> seen, double newest, Lanes<Real>& scales,
             Lanes<Real>& by_lane) {
  const std::size_t width = seen.point.width();
  const std::span<const std::size_t> families = tuner.families;
  Lanes<Real> family_sums(tuner.family_shares.size(), width);
  Real* const floors = family_sums.data();
  const Real* const point = seen.point.data();
  const Real* const gradient = seen.gradient.data();
  const Real* const precision = seen.precision.data();
  Real* const last_point = tuner.last_point.data();
  Real* const last_gradient = tuner.last_gradient.data();
  Real* const mean_square = tuner.mean_square.data();
  Real* const scale = scales.data();
  for_each_vector<Real>(width, [&](auto d, std::size_t lane) HWY_ATTR {
    const auto load = [&](const Real* from) HWY_ATTR { return hn::LoadU(d, from); };
    for (std::size_t i = 0; i < families.size(); ++i)
      add_to(d, load(mean_square + i * width + lane), floors + families[i] * width + lane);
    for (std::size_t f = 0, at = lane; f < tuner.family_shares.size(); ++f, at += width)
      hn::StoreU(hn::Mul(load(floors + at), all(d, tuner.family_shares[f])), d, floors + at);
    const auto share = all(d, newest);
    const auto step = load(by_lane[kStepSize] + lane);
    const auto prior_factor = load(by_lane[kPriorFactor] + lane);
    auto force_change = hn::Zero(d);
    auto work = hn::Zero(d);
    for (std::size_t i = 0, at = lane; i < families.size(); ++i, at += width) {
      const auto g = load(gradient + at);
      const auto change = hn::Sub(g, load(last_gradient + at));
      const auto scaled = hn::Mul(load(scale + at), change);
      force_change = hn::MulAdd(scaled, scaled, force_change);
      work = hn::MulAdd(change, hn::Sub(load(point + at), load(last_point + at)), work);
      hn::StoreU(g, d, last_gradient + at);
      hn::StoreU(load(point + at), d, last_point + at);
      const auto v = next_mean_square(load(mean_square + at), g, load(precision + at), share);
      hn::StoreU(v, d, mean_square + at);
      const auto floor = load(floors + families[i] * width + lane);
      hn::StoreU(scale_for(v, floor, hn::Mul(prior_factor, load(precision + at)), step), d,
                 scale + at);
    }
    hn::StoreU(force_change, d, by_lane[kForceChange] + lane);
    hn::StoreU(work, d, by_lane[kWork] + lane);
  });
}

auto rescalings() { return std::pair(&rescale<float>, &rescale<double>); }

}  // namespace
}  // namespace hfhr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace hfhr::sampler {

HWY_EXPORT(rescalings);

template <class Real>
Tuner<Real>::Tuner(const Dynamics& dynamics, PosteriorTraits traits,
                   std::vector<std::size_t> family_of, std::size_t width)
    : families(std::move(family_of)),
      mean_square(families.size(), width),
      last_point(mean_square),
      last_gradient(mean_square),
      steering(dynamics, traits, families.size(), width) {
  for (const std::size_t family : families) {
    family_shares.resize(std::max(family_shares.size(), family + 1));
    ++family_shares[family];
  }
  for (double& size : family_shares) size = kShareOfFamily / std::max(1.0, size);
}

template <class Real>
void Tuner<Real>::observe(ChainBlock<Real>& chains, Evaluation<Real> seen, std::size_t index,
                          const Moment& now) {
  Lanes<Real> by_lane = steering.by_lane<Real>();
  HFHR_DISPATCH(rescalings, Real)
  (*this, seen, Steering::newest_share(index), chains.scale, by_lane);
  steering.learn(by_lane, now);
}

template <class Real>
void Tuner<Real>::remember(const ChainBlock<Real>& chains) {
  earlier_mean_square_.remember(mean_square);
  earlier_scale_.remember(chains.scale);
  steering.remember();
}

template <class Real>
void Tuner<Real>::forget(ChainBlock<Real>& chains, std::size_t lane) {
  earlier_mean_square_.put_back(mean_square, lane);
  earlier_scale_.put_back(chains.scale, lane);
  steering.forget(lane);
}

template <class Real>
void Tuner<Real>::cut(ChainBlock<Real>& chains, std::size_t lane) {
  steering.cut(lane);
  for (std::size_t i = 0; i < chains.scale.rows(); ++i)
    chains.scale[i][lane] *= static_cast<Real>(Steering::kCut);
}

template class Tuner<float>;
template class Tuner<double>;

}  // namespace hfhr::sampler
#endif
