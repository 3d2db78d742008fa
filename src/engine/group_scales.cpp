#include "engine/group_scales.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/group_scales.cpp"
#include <hwy/foreach_target.h>
// Only after that.
#include <hwy/contrib/math/math-inl.h>

#include "support/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace hfhr::HWY_NAMESPACE {
namespace {

using engine::GroupScales;
using models::AdaptivePrior;
using support::Lanes;

template <class Real>
void scale_up_kernel(const AdaptivePrior& prior, const Lanes<Real>& normals,
                     GroupScales<Real>& scales, Lanes<Real>& weights) {
  for_each_vector<Real>(normals.width(), [&](auto d, std::size_t lane) HWY_ATTR {
    const auto normal = [&](std::size_t i) HWY_ATTR { return hn::LoadU(d, normals[i] + lane); };
    for (std::size_t g = 0; g < prior.groups.size(); ++g) {
      const models::ScaleGroup& group = prior.groups[g];
      auto scale = all(d, group.unit);
      if (group.family) {
        const std::size_t f = *group.family;
        const models::ScaleFamily& family = prior.families[f];
        const auto t = hn::MulAdd(hn::Mul(all(d, family.spread), normal(prior.place_of_b(f))),
                                  normal(prior.place_of_c(g)),
                                  hn::MulAdd(all(d, family.level_spread),
                                             normal(prior.place_of_a(f)), all(d, family.level)));
        const auto small = hn::Exp(d, hn::Neg(hn::Min(all(d, 40), hn::Abs(t))));
        const auto logistic = hn::Div(hn::IfThenElse(hn::Gt(t, hn::Zero(d)), all(d, 1), small),
                                      hn::Add(all(d, 1), small));
        hn::StoreU(hn::Mul(scale, logistic), d, scales.slope[g] + lane);
        scale = hn::Mul(scale, hn::Add(hn::Max(hn::Zero(d), t), hn::Log1p(d, small)));
      }
      hn::StoreU(scale, d, scales.scale[g] + lane);
    }
    for (std::size_t i = 0; i < prior.parameters(); ++i) {
      const std::size_t g = prior.group_of[i];
      hn::StoreU(hn::MulAdd(hn::LoadU(d, scales.scale[g] + lane), normal(i),
                            all(d, prior.groups[g].centre)),
                 d, weights[i] + lane);
    }
  });
}

template <class Real>
void scale_back_kernel(const AdaptivePrior& prior, const Lanes<Real>& normals,
                       GroupScales<Real>& scales, const Lanes<Real>& by_weights,
                       Lanes<Real>& by_normals) {
  scales.pull.fill(0);
  std::fill(by_normals[prior.parameters()], by_normals[prior.dimension()], 0);
  for_each_vector<Real>(normals.width(), [&](auto d, std::size_t lane) HWY_ATTR {
    const auto at = [&](const Lanes<Real>& lanes, std::size_t i)
                        HWY_ATTR { return hn::LoadU(d, lanes[i] + lane); };
    for (std::size_t i = 0; i < prior.parameters(); ++i) {
      const std::size_t g = prior.group_of[i];
      const auto slope = at(by_weights, i);
      hn::StoreU(hn::Mul(slope, at(scales.scale, g)), d, by_normals[i] + lane);
      add_to(d, hn::Mul(slope, at(normals, i)), scales.pull[g] + lane);
    }
    for (std::size_t g = 0; g < prior.groups.size(); ++g) {
      const std::optional<std::size_t> f = prior.groups[g].family;
      if (!f) continue;
      const auto by_t = hn::Mul(at(scales.pull, g), at(scales.slope, g));
      const auto by_product = hn::Mul(by_t, all(d, prior.families[*f].spread));
      const std::size_t b = prior.place_of_b(*f);
      const std::size_t c = prior.place_of_c(g);
      add_to(d, hn::Mul(by_t, all(d, prior.families[*f].level_spread)),
             by_normals[prior.place_of_a(*f)] + lane);
      add_to(d, hn::Mul(by_product, at(normals, c)), by_normals[b] + lane);
      add_to(d, hn::Mul(by_product, at(normals, b)), by_normals[c] + lane);
    }
  });
}

constexpr auto& scale_up_single = scale_up_kernel<float>;
constexpr auto& scale_up_double = scale_up_kernel<double>;
constexpr auto& scale_back_single = scale_back_kernel<float>;
constexpr auto& scale_back_double = scale_back_kernel<double>;

}  // namespace
}  // namespace hfhr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace hfhr {

HWY_EXPORT(scale_up_single);
HWY_EXPORT(scale_up_double);
HWY_EXPORT(scale_back_single);
HWY_EXPORT(scale_back_double);

void engine::scale_up(const models::AdaptivePrior& prior, const Lanes<float>& normals,
                      GroupScales<float>& scales, Lanes<float>& weights) {
  HWY_DYNAMIC_DISPATCH(scale_up_single)(prior, normals, scales, weights);
}

void engine::scale_back(const models::AdaptivePrior& prior, const Lanes<float>& normals,
                        GroupScales<float>& scales, const Lanes<float>& by_weights,
                        Lanes<float>& by_normals) {
  HWY_DYNAMIC_DISPATCH(scale_back_single)(prior, normals, scales, by_weights, by_normals);
}

void engine::scale_up(const models::AdaptivePrior& prior, const Lanes<double>& normals,
                      GroupScales<double>& scales, Lanes<double>& weights) {
  HWY_DYNAMIC_DISPATCH(scale_up_double)(prior, normals, scales, weights);
}

void engine::scale_back(const models::AdaptivePrior& prior, const Lanes<double>& normals,
                        GroupScales<double>& scales, const Lanes<double>& by_weights,
                        Lanes<double>& by_normals) {
  HWY_DYNAMIC_DISPATCH(scale_back_double)(prior, normals, scales, by_weights, by_normals);
}

}  // namespace hfhr
#endif
