#include "prediction/mixture.hpp"

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "prediction/mixture.cpp"
#include <hwy/foreach_target.h>

#include "engine/fused/density-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace hfhr::HWY_NAMESPACE {
namespace {

using prediction::Components;
using prediction::Mixture;
using D = Widest<float>;
using V = hn::Vec<D>;

HWY_INLINE V load(const float* from) { return hn::LoadU(D(), from); }
HWY_INLINE V all(float value) { return hn::Set(D(), value); }

// The weighted mean of term(i) over the draws. Short runs are summed in float, and those in double.
template <class Term>
HWY_INLINE double average(const Components& components, const Term& term) {
  constexpr std::size_t kRun = 512;
  double total = 0;
  for (std::size_t first = 0; first < components.padded(); first += kRun) {
    V sum = all(0);
    for (std::size_t i = first, end = std::min(first + kRun, components.padded()); i < end;
         i += hn::Lanes(D())) {
      sum = hn::MulAdd(load(&components.weight[i]), term(i), sum);
    }
    total += hn::GetLane(hn::SumOfLanes(D(), sum));
  }
  return total;
}

// The bound keeps the square finite for a wild outlier.
HWY_INLINE V standardise(const Mixture& mixture, std::size_t i, double x) {
  const V z =
      hn::Div(hn::Sub(all(static_cast<float>(std::clamp(x, -1e30, 1e30))), load(mixture.mean + i)),
              load(mixture.scale + i));
  return hn::Min(all(1e15F), hn::Max(all(-1e15F), z));
}

// P(Z > z) for z ≥ 0, within 1e-7: Abramowitz and Stegun, 26.2.17.
HWY_INLINE V normal_tail(V z) {
  const V t = hn::Div(all(1), hn::MulAdd(all(0.2316419F), z, all(1)));
  const V density =
      bounded_exp(D(), hn::MulAdd(hn::Mul(all(-0.5F), z), z,
                                  all(static_cast<float>(-models::kGaussianLogNormaliser))));
  return hn::Mul(density, polynomial(D(), t,
                                     std::array{1.330274429F, -1.821255978F, 1.781477937F,
                                                -0.356563782F, 0.319381530F, 0.0F}));
}

// Replaces each t by the normal deviate with the same tail, by Hill's expansion (CACM algorithm
// 395). Unlike the incomplete beta function it has no loop, so it runs in vector registers.
void to_normal_equivalents(const Components& components, float* t) {
  const float* const degrees = components.degrees.data();
  const std::size_t count = components.padded();
  const auto reduced = [&](std::size_t i)
                           HWY_ATTR { return hn::Sub(load(degrees + i), all(0.5F)); };
  for (std::size_t i = 0; i < count; i += hn::Lanes(D())) {
    const V log_term = student_log_term(D(), hn::Mul(load(t + i), load(t + i)), load(degrees + i));
    hn::StoreU(hn::CopySign(hn::Mul(reduced(i), log_term), load(t + i)), D(), t + i);
  }
  for (std::size_t i = 0; i < count; i += hn::Lanes(D())) {
    const V y = hn::Abs(load(t + i));
    const V b = hn::Mul(all(48), hn::Mul(reduced(i), reduced(i)));
    const V ratio = hn::Div(polynomial(D(), y, std::array{-0.4F, -3.3F, -24.0F, -85.5F}),
                            hn::MulAdd(hn::Mul(all(0.8F), y), y, hn::Add(all(100), b)));
    const V factor = hn::Add(all(1), hn::Div(hn::Add(ratio, hn::Add(y, all(3))), b));
    hn::StoreU(hn::CopySign(hn::Mul(hn::Sqrt(y), factor), load(t + i)), D(), t + i);
  }
}

void scales_kernel(const Components& components, float* added) {
  for (std::size_t i = 0; i < components.padded(); i += hn::Lanes(D())) {
    hn::StoreU(noise_scale(D(), hn::Add(load(added + i), load(&components.log_scale[i]))), D(),
               added + i);
  }
}

prediction::Moments moments_kernel(const Mixture& mixture) {
  const Components& components = mixture.components;
  // Sums about one of the draws lose no digits to the part that all draws share.
  const auto offset = [&](std::size_t i) HWY_ATTR {
    return hn::Sub(load(mixture.mean + i), all(mixture.mean[0]));
  };
  const double shift = average(components, offset);
  return {mixture.mean[0] + shift,
          average(components,
                  [&](std::size_t i) HWY_ATTR {
                    const V deviation = hn::Sub(offset(i), all(static_cast<float>(shift)));
                    return hn::Mul(deviation, deviation);
                  }),
          average(components,
                  [&](std::size_t i) HWY_ATTR {
                    return hn::Mul(hn::Mul(load(mixture.scale + i), load(mixture.scale + i)),
                                   load(&components.variance_ratio[i]));
                  }),
          average(components, [&](std::size_t i) HWY_ATTR { return load(mixture.scale + i); })};
}

double density_kernel(const Mixture& mixture, double y, float* each) {
  const Components& components = mixture.components;
  V largest = all(-HUGE_VALF);
  for (std::size_t i = 0; i < components.padded(); i += hn::Lanes(D())) {
    const V z = standardise(mixture, i, y);
    const V degrees = load(&components.degrees[i]);
    const V energy =
        components.heavy_tails
            ? student_energy(D(), student_log_term(D(), hn::Mul(z, z), degrees), degrees)
            : hn::Mul(all(0.5F), hn::Mul(z, z));
    const V value = hn::Neg(hn::Add(energy, hn::Add(positive_log(D(), load(mixture.scale + i)),
                                                    load(&components.log_normaliser[i]))));
    hn::StoreU(value, D(), each + i);
    largest = hn::Max(largest, value);
  }
  largest = hn::MaxOfLanes(D(), largest);
  return hn::GetLane(largest) + std::log(average(components, [&](std::size_t i) HWY_ATTR {
           return bounded_exp(D(), hn::Sub(load(each + i), largest));
         }));
}

// In several short loops, since a processor cannot overlap the turns of one so long.
double tail_kernel(const Mixture& mixture, double x, float side) {
  const Components& components = mixture.components;
  thread_local support::AlignedVector<float> memory;
  memory.resize(components.padded());
  float* const z = memory.data();
  for (std::size_t i = 0; i < components.padded(); i += hn::Lanes(D()))
    hn::StoreU(hn::Mul(all(side), standardise(mixture, i, x)), D(), z + i);
  if (components.heavy_tails) to_normal_equivalents(components, z);
  return average(components, [&](std::size_t i) HWY_ATTR {
    const V tail = normal_tail(hn::Abs(load(z + i)));
    return hn::IfThenElse(hn::Gt(load(z + i), all(0)), tail, hn::Sub(all(1), tail));
  });
}

double probabilities_kernel(const Components& components, float* logits, std::span<double> means,
                            bool want_entropy) {
  const std::size_t stride = components.padded();
  softmax(D(), logits, means.size(), stride, stride);
  double entropy = 0;
  for (std::size_t k = 0; k < means.size(); ++k) {
    const auto probability = [&](std::size_t i) HWY_ATTR { return load(logits + k * stride + i); };
    means[k] = average(components, probability);
    if (!want_entropy) continue;
    entropy -= average(components, [&](std::size_t i) HWY_ATTR {
      return hn::Mul(probability(i), positive_log(D(), probability(i)));
    });
  }
  return entropy;
}

}  // namespace
}  // namespace hfhr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace hfhr {

HWY_EXPORT(scales_kernel);
HWY_EXPORT(moments_kernel);
HWY_EXPORT(density_kernel);
HWY_EXPORT(tail_kernel);
HWY_EXPORT(probabilities_kernel);

void prediction::to_scales(const Components& components, float* added_log_scale) {
  HWY_DYNAMIC_DISPATCH(scales_kernel)(components, added_log_scale);
}

prediction::Moments prediction::moments_of(const Mixture& mixture) {
  return HWY_DYNAMIC_DISPATCH(moments_kernel)(mixture);
}

double prediction::log_density(const Mixture& mixture, double y, float* each) {
  return HWY_DYNAMIC_DISPATCH(density_kernel)(mixture, y, each);
}

double prediction::tail_probability(const Mixture& mixture, double x, float side) {
  return HWY_DYNAMIC_DISPATCH(tail_kernel)(mixture, x, side);
}

double prediction::to_probabilities(const Components& components, float* logits,
                                    std::span<double> means, bool want_entropy) {
  return HWY_DYNAMIC_DISPATCH(probabilities_kernel)(components, logits, means, want_entropy);
}

}  // namespace hfhr
#endif
