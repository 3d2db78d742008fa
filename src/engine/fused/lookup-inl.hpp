// Categories as look-ups: a row adds the weight of its one level, whatever the number of levels.
#if defined(HFHR_LOOKUP_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef HFHR_LOOKUP_INL
#undef HFHR_LOOKUP_INL
#else
#define HFHR_LOOKUP_INL
#endif

#include "engine/fused/layers-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace hfhr::HWY_NAMESPACE {

struct Lookups {
  Dense layer;
  models::InputCounts counts;
  models::InputSpan inputs;

  /// Where a unit's weights of the levels begin.
  std::size_t first_level(std::size_t unit) const {
    return (unit * layer.inputs + counts.numbers) * layer.width;
  }
};

/// Calls work(number of units, first unit). Four units share the reading of each level.
template <class Work>
HWY_INLINE void for_units(std::size_t units, const Work& work) {
  std::size_t unit = 0;
  for (; unit + 4 <= units; unit += 4) work(kStride<4>, unit);
  for (; unit < units; ++unit) work(kStride<1>, unit);
}

/// `out` holds the sums over the numbers with the bias, or nothing if there are no numbers.
/// `pass` is a copy, since for all the compiler knows a store might change the caller's.
template <class D>
HWY_NOINLINE void add_levels(D d, const Lookups pass, float* out, bool relu) {
  const std::size_t width = pass.layer.width;
  const std::size_t stride = pass.layer.inputs * width;
  for_units(pass.layer.outputs, [&](auto units, std::size_t first) HWY_ATTR {
    constexpr std::size_t kUnits = decltype(units)::value;
    const float* const weights = pass.layer.weights + pass.first_level(first);
    const std::uint32_t* level = pass.inputs.levels;
    for (std::size_t row = 0; row < pass.inputs.rows; ++row) {
      float* const at = out + first * kUnitStride<D> + row * hn::Lanes(d);
      hn::Vec<D> sums[kUnits];
#pragma GCC unroll 4
      for (std::size_t u = 0; u < kUnits; ++u) {
        sums[u] = hn::LoadU(d, pass.counts.numbers > 0 ? at + u * kUnitStride<D>
                                                       : pass.layer.biases + (first + u) * width);
      }
      for (const std::uint32_t* end = level + pass.counts.lookups; level != end; ++level) {
#pragma GCC unroll 4
        for (std::size_t u = 0; u < kUnits; ++u)
          sums[u] = hn::Add(sums[u], hn::LoadU(d, weights + u * stride + *level * width));
      }
#pragma GCC unroll 4
      for (std::size_t u = 0; u < kUnits; ++u)
        hn::StoreU(relu ? hn::Max(hn::Zero(d), sums[u]) : sums[u], d, at + u * kUnitStride<D>);
    }
  });
}

template <class D>
HWY_NOINLINE void add_level_gradient(D d, const Lookups pass, const float* delta) {
  const std::size_t width = pass.layer.width;
  const std::size_t stride = pass.layer.inputs * width;
  for_units(pass.layer.outputs, [&](auto units, std::size_t first) HWY_ATTR {
    constexpr std::size_t kUnits = decltype(units)::value;
    float* const gradient = pass.layer.weight_gradient + pass.first_level(first);
    const std::uint32_t* level = pass.inputs.levels;
    for (std::size_t row = 0; row < pass.inputs.rows; ++row) {
      hn::Vec<D> slopes[kUnits];
#pragma GCC unroll 4
      for (std::size_t u = 0; u < kUnits; ++u)
        slopes[u] = hn::LoadU(d, delta + (first + u) * kUnitStride<D> + row * hn::Lanes(d));
      for (const std::uint32_t* end = level + pass.counts.lookups; level != end; ++level) {
        float* const at = gradient + *level * width;
#pragma GCC unroll 4
        for (std::size_t u = 0; u < kUnits; ++u) add_to(d, slopes[u], at + u * stride);
      }
    }
  });
}

}  // namespace hfhr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
