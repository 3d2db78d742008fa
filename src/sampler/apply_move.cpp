#include "sampler/apply_move.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sampler/apply_move.cpp"
#include <hwy/foreach_target.h>

#include "support/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace hfhr::HWY_NAMESPACE {
namespace {

using namespace sampler;

template <class D>
HWY_INLINE auto load_normal(D d, const float* from) {
  if constexpr (std::is_same_v<hn::TFromD<D>, float>) {
    return hn::LoadU(d, from);
  } else {
    return hn::PromoteTo(d, hn::LoadU(hn::Rebind<float, D>(), from));
  }
}

template <class Real>
void move_lanes(ChainBlock<Real>& chains, const Lanes<Real>& coefficients,
                const Lanes<float>& normals) {
  const std::size_t width = chains.id.width;
  const std::size_t size = chains.q.size();
  Real* const q = chains.q.data();
  Real* const p = chains.p.data();
  const Real* const g = chains.g.data();
  const Real* const scale = chains.scale.data();
  const Real* const table = coefficients.data();
  const float* const z = normals.data();
  for_each_vector<Real>(width, [=](auto d, std::size_t lane) HWY_ATTR {
    const auto of = [=](Coefficient c) HWY_ATTR { return hn::LoadU(d, table + c * width + lane); };
    const auto q_from_p = of(kQFromP);
    const auto q_from_g = of(kQFromG);
    const auto q_from_normal = of(kQFromNormal);
    const auto p_from_p = of(kPFromP);
    const auto p_from_g = of(kPFromG);
    const auto p_from_normal = of(kPFromNormal);
    for (std::size_t i = lane; i < size; i += width) {
      const auto normal = load_normal(d, z + i);
      const auto s = hn::LoadU(d, scale + i);
      const auto force = hn::Mul(s, hn::LoadU(d, g + i));
      const auto momentum = hn::LoadU(d, p + i);
      const auto x = hn::Mul(q_from_normal, normal);
      const auto y = hn::Mul(p_from_normal, normal);
      const auto shift = hn::MulAdd(q_from_p, momentum, hn::MulAdd(q_from_g, force, x));
      hn::StoreU(hn::MulAdd(s, shift, hn::LoadU(d, q + i)), d, q + i);
      hn::StoreU(hn::MulAdd(p_from_p, momentum, hn::MulAdd(p_from_g, force, y)), d, p + i);
    }
  });
}

void move_single(ChainBlock<float>& chains, const Lanes<float>& coefficients,
                 const Lanes<float>& normals) {
  move_lanes(chains, coefficients, normals);
}

void move_double(ChainBlock<double>& chains, const Lanes<double>& coefficients,
                 const Lanes<float>& normals) {
  move_lanes(chains, coefficients, normals);
}

}  // namespace
}  // namespace hfhr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace hfhr {

HWY_EXPORT(move_single);
HWY_EXPORT(move_double);

void sampler::apply_move(ChainBlock<float>& chains, const Lanes<float>& coefficients,
                         const Lanes<float>& normals) {
  HWY_DYNAMIC_DISPATCH(move_single)(chains, coefficients, normals);
}

void sampler::apply_move(ChainBlock<double>& chains, const Lanes<double>& coefficients,
                         const Lanes<float>& normals) {
  HWY_DYNAMIC_DISPATCH(move_double)(chains, coefficients, normals);
}

}  // namespace hfhr
#endif
