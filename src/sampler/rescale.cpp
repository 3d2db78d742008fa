#include "sampler/rescale.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sampler/rescale.cpp"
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

template <class Real>
void rescale_kernel(const Rescaling<Real>& task) {
  const std::size_t width = task.point.width();
  const std::span<const std::size_t> families = task.families;
  Lanes<Real> family_sums(task.family_shares.size(), width);
  Real* const floors = family_sums.data();
  const Real* const point = task.point.data();
  const Real* const gradient = task.gradient.data();
  const Real* const precision = task.precision.data();
  Real* const last_point = task.last_point.data();
  Real* const last_gradient = task.last_gradient.data();
  Real* const mean_square = task.mean_square.data();
  Real* const scale = task.scale.data();
  for_each_vector<Real>(width, [&](auto d, std::size_t lane) HWY_ATTR {
    const auto load = [&](const Real* from) HWY_ATTR { return hn::LoadU(d, from); };
    for (std::size_t i = 0; i < families.size(); ++i)
      add_to(d, load(mean_square + i * width + lane), floors + families[i] * width + lane);
    for (std::size_t f = 0, at = lane; f < task.family_shares.size(); ++f, at += width)
      hn::StoreU(hn::Mul(load(floors + at), all(d, task.family_shares[f])), d, floors + at);
    const auto weight = all(d, task.weight);
    const auto step = load(task.by_lane[kStepSize] + lane);
    const auto prior_weight = load(task.by_lane[kPriorWeight] + lane);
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
      const auto v = next_mean_square(load(mean_square + at), g, load(precision + at), weight);
      hn::StoreU(v, d, mean_square + at);
      const auto floor = load(floors + families[i] * width + lane);
      hn::StoreU(scale_for(v, floor, hn::Mul(prior_weight, load(precision + at)), step), d,
                 scale + at);
    }
    hn::StoreU(force_change, d, task.by_lane[kForceChange] + lane);
    hn::StoreU(work, d, task.by_lane[kWork] + lane);
  });
}

constexpr auto& rescale_single = rescale_kernel<float>;
constexpr auto& rescale_double = rescale_kernel<double>;

}  // namespace
}  // namespace hfhr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace hfhr {

HWY_EXPORT(rescale_single);
HWY_EXPORT(rescale_double);

void sampler::rescale(const Rescaling<float>& rescaling) {
  HWY_DYNAMIC_DISPATCH(rescale_single)(rescaling);
}

void sampler::rescale(const Rescaling<double>& rescaling) {
  HWY_DYNAMIC_DISPATCH(rescale_double)(rescaling);
}

}  // namespace hfhr
#endif
