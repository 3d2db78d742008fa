// The loss of any kind of target that has a Law, one lane at a time.
#if defined(HFHR_LAW_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef HFHR_LAW_INL
#undef HFHR_LAW_INL
#else
#define HFHR_LAW_INL
#endif

#include <array>

#include "models/likelihoods/kind.hpp"
#include "models/likelihoods/views.hpp"
#include "support/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace hfhr::HWY_NAMESPACE {

template <class D, models::HasLaw Kind>
auto make_loss(D d, const Kind& kind, models::OwnParameterView /*own*/, bool want_value) {
  return [d, kind, want_value,
          outputs = kind.outputs().size()](const models::OutputTile& tile) HWY_ATTR {
    std::array<float, hn::MaxLanes(D())> totals{};
    for (std::size_t i = 0; i < tile.rows * totals.size(); ++i) {
      const models::Target& target = tile.targets[i / totals.size()];
      const typename Kind::Law law(kind, tile.values + i, tile.output_stride, target.exposure);
      if (want_value)
        totals[i % totals.size()] -=
            static_cast<float>(target.weight * law.log_probability(target.value));
      const auto slopes = law.slopes(target.value);
      for (std::size_t k = 0; k < outputs; ++k)
        tile.values[i + k * tile.output_stride] = static_cast<float>(-target.weight * slopes[k]);
    }
    return hn::LoadU(d, totals.data());
  };
}

}  // namespace hfhr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
