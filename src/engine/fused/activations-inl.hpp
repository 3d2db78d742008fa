// The smooth activations, each with its slope.
#if defined(HFHR_ACTIVATIONS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef HFHR_ACTIVATIONS_INL
#undef HFHR_ACTIVATIONS_INL
#else
#define HFHR_ACTIVATIONS_INL
#endif

#include "engine/fused/layers-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace hfhr::HWY_NAMESPACE {

template <class D>
struct Silu {
  HWY_INLINE Silu(D d, hn::Vec<D> z) {
    const auto gate = logistic(d, z);
    value = hn::Mul(z, gate);
    slope = hn::MulAdd(value, hn::Sub(all(d, 1), gate), gate);
  }
  hn::Vec<D> value, slope;
};

template <class D>
struct Tanh {
  HWY_INLINE Tanh(D d, hn::Vec<D> z)
      : value(hn::MulSub(all(d, 2), over_exp_plus(d, -2, z, 1), all(d, 1))),
        slope(hn::NegMulAdd(value, value, all(d, 1))) {}
  hn::Vec<D> value, slope;
};

template <class D>
struct Softplus {
  HWY_INLINE Softplus(D d, hn::Vec<D> z)
      : value(hn::Add(hn::Max(hn::Zero(d), z),
                      positive_log(d, hn::Add(all(d, 1), bounded_exp(d, hn::Neg(hn::Abs(z))))))),
        slope(logistic(d, z)) {}
  hn::Vec<D> value, slope;
};

template <class D>
struct Sine {
  HWY_INLINE Sine(D d, hn::Vec<D> z) {
    const Angle<D> angle(d, z);
    value = angle.sine();
    slope = angle.cosine();
  }
  hn::Vec<D> value, slope;
};

/// The sums of some units, [unit][row][lane], which become their activations.
struct Units {
  float* values;
  /// Laid out alike, or null if they are not wanted.
  float* slopes;
  std::size_t count;
  std::size_t rows;
};

template <class Activation, class D>
HWY_NOINLINE void activate(D d, const Units units) {
  const auto for_each = [=](auto work) HWY_ATTR {
    for (std::size_t unit = 0; unit < units.count; ++unit) {
      const std::size_t first = unit * kUnitStride<D>;
      for (std::size_t i = first; i < first + units.rows * hn::Lanes(d); i += hn::Lanes(d)) {
        const Activation activation(d, hn::LoadU(d, units.values + i));
        hn::StoreU(activation.value, d, units.values + i);
        work(activation, i);
      }
    }
  };
  if (units.slopes == nullptr) return for_each([](const Activation&, std::size_t) {});
  for_each([=](const Activation& activation, std::size_t i)
               HWY_ATTR { hn::StoreU(activation.slope, d, units.slopes + i); });
}

}  // namespace hfhr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
