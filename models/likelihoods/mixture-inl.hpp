// The vector mathematics of mixture.hpp.
#if defined(HFHR_MIXTURE_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef HFHR_MIXTURE_INL
#undef HFHR_MIXTURE_INL
#else
#define HFHR_MIXTURE_INL
#endif

#include <algorithm>
#include <vector>

#include "models/likelihoods/mixture.hpp"
#include "models/likelihoods/noise-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace hfhr::HWY_NAMESPACE {

/// The likelihood of a target under one Gaussian, and its derivatives by the Gaussian's mean and
/// scale, both multiplied by the scale.
template <class D>
struct GaussianMass {
  using V = hn::Vec<D>;

  HWY_INLINE GaussianMass(D d, const models::Target& target, V mean, V inverse_scale) {
    const auto standardise = [&](float z) HWY_ATTR {
      return hn::Mul(hn::Sub(all(d, z), mean), inverse_scale);
    };
    const V z = hn::Min(all(d, 11), hn::Max(all(d, -11), standardise(target.value)));
    const V z_squared = hn::Mul(z, z);
    const V width = hn::Mul(all(d, target.measure), inverse_scale);
    const V plain = hn::Mul(normal_density(d, z), width);
    mass = plain;
    by_mean = hn::Mul(plain, z);
    by_scale = hn::MulSub(plain, z_squared, plain);
    if (target.low == target.high) return;

    // The difference of two tails would lose its digits on a narrow interval, so that gets the
    // next term of the series about its middle.
    const V next = hn::Mul(plain, hn::Mul(hn::Mul(width, width), all(d, 1.0 / 24)));
    mass = hn::MulAdd(next, hn::Sub(z_squared, all(d, 1)), mass);
    by_mean = hn::MulAdd(hn::Mul(next, z), hn::Sub(z_squared, all(d, 3)), by_mean);
    by_scale = hn::MulAdd(next, polynomial(d, z_squared, std::array{1.0F, -6.0F, 3.0F}), by_scale);
    const auto is_wide = hn::Gt(width, all(d, 0.04));
    if (hn::AllFalse(d, is_wide)) return;

    const NormalEdge<D> low(d, standardise(target.low));
    const NormalEdge<D> high(d, standardise(target.high));
    mass = hn::IfThenElse(is_wide, low.up_to(high), mass);
    by_mean = hn::IfThenElse(is_wide, hn::Sub(low.density, high.density), by_mean);
    by_scale = hn::IfThenElse(
        is_wide, hn::MulSub(low.z, low.density, hn::Mul(high.z, high.density)), by_scale);
  }

  V mass;
  V by_mean;
  V by_scale;
};

/// Turns outputs [output][length], `stride` apart, into the arrays of `latent`, and the unit of the
/// offsets. In several short loops, since a processor cannot overlap the turns of one so long.
template <class D>
HWY_INLINE void unfold_mixture(D d, const models::Mixture& likelihood, const float* outputs,
                               std::size_t stride, const models::LatentMixture& latent,
                               float* unit) {
  using models::Mixture;
  const std::size_t length = latent.draws;
  const auto output = [&](std::size_t which, std::size_t i)
                          HWY_ATTR { return hn::LoadU(d, outputs + which * stride + i); };
  const auto fill = [&](float* to, auto value) HWY_ATTR {
    for (std::size_t i = 0; i < length; i += hn::Lanes(d)) hn::StoreU(value(i), d, to + i);
  };
  const auto fill_odds = [&](float* to, std::size_t which) HWY_ATTR {
    fill(to, [&](std::size_t i) HWY_ATTR {
      return bounded_exp(d, hn::Min(all(d, 30), hn::Max(all(d, -30), output(which, i))));
    });
  };
  fill(unit, [&](std::size_t i) HWY_ATTR {
    return noise_scale(d, output(Mixture::kLogScale, i), Mixture::kScaleCeiling);
  });
  for (std::size_t k = 0; k < likelihood.components; ++k) {
    fill(latent.scale + k * length, [&](std::size_t i) HWY_ATTR {
      return noise_scale(d,
                         hn::Add(output(Mixture::kLogScale, i), output(likelihood.log_ratio(k), i)),
                         Mixture::kScaleCeiling);
    });
    fill(latent.mean + k * length, [&](std::size_t i) HWY_ATTR {
      const auto offset = k > 0 ? output(likelihood.offset(k), i) : hn::Zero(d);
      return hn::MulAdd(offset, hn::LoadU(d, unit + i), output(Mixture::kLocation, i));
    });
    if (k > 0) fill_odds(latent.share + k * length, likelihood.logit(k));
  }
  for (std::size_t j = 0; j < likelihood.heaps; ++j)
    fill_odds(latent.heap_share + j * length, Mixture::heap(j));
  // The heaps' shares follow the components' in memory.
  const std::size_t end = (likelihood.components + likelihood.heaps) * length;
  for (std::size_t i = 0; i < length; i += hn::Lanes(d)) {
    auto sum = all(d, 1);
    for (std::size_t at = i + length; at < end; at += length)
      sum = hn::Add(sum, hn::LoadU(d, latent.share + at));
    const auto first = hn::Div(all(d, 1), sum);
    hn::StoreU(first, d, latent.share + i);
    for (std::size_t at = i + length; at < end; at += length)
      hn::StoreU(hn::Mul(first, hn::LoadU(d, latent.share + at)), d, latent.share + at);
  }
}

/// What the target's heap, if it has one, adds to its likelihood.
template <class D>
HWY_INLINE auto heap_mass(D d, const models::LatentMixture& latent, const models::Target& target,
                          std::size_t i) {
  if (target.heap < 0) return hn::Zero(d);
  return hn::LoadU(d, latent.heap_share + static_cast<std::size_t>(target.heap) * latent.draws + i);
}

/// Moves each row's location towards its target, for the loss alone; see Mixture::kPulledIn.
template <class D>
void pull_in_targets(D d, const models::OutputTile& tile) {
  using models::Mixture;
  for (std::size_t row = 0; row < tile.rows; ++row) {
    float* const location = tile.values + row * hn::Lanes(d);
    const auto reach =
        hn::Mul(all(d, Mixture::kPulledIn),
                noise_scale(d, hn::LoadU(d, location + Mixture::kLogScale * tile.output_stride),
                            Mixture::kScaleCeiling));
    const auto least = hn::Sub(all(d, tile.targets[row].low), reach);
    const auto most = hn::Add(all(d, tile.targets[row].high), reach);
    hn::StoreU(hn::Min(most, hn::Max(least, hn::LoadU(d, location))), d, location);
  }
}

inline models::LatentMixture latent_layout(const models::Mixture& likelihood) {
  return {.components = likelihood.components, .heaps = likelihood.heaps};
}

template <class D>
class MixtureLoss {
  using V = hn::Vec<D>;
  using Mixture = models::Mixture;
  static constexpr std::size_t kLanes = hn::MaxLanes(D());
  /// Few enough that all arrays stay in the nearest cache.
  static constexpr std::size_t kRowsAtOnce = 12;
  static constexpr std::size_t kLength = kRowsAtOnce * kLanes;

 public:
  MixtureLoss(const Mixture& likelihood, bool want_value)
      : likelihood_(likelihood), want_value_(want_value) {}

  V operator()(const models::OutputTile& tile) const {
    V total = hn::Zero(d_);
    for (std::size_t row = 0; row < tile.rows; row += kRowsAtOnce) {
      total =
          hn::Add(total, of_few_rows({tile.values + row * kLanes, tile.output_stride,
                                      tile.targets + row, std::min(kRowsAtOnce, tile.rows - row)}));
    }
    return total;
  }

 private:
  V of_few_rows(const models::OutputTile& tile) const {
    const std::size_t components = likelihood_.components;
    const std::size_t length = tile.rows * kLanes;
    HWY_ALIGN float memory[(4 * Mixture::kMostComponents + Mixture::kMostHeaps + 1) * kLength];
    models::LatentMixture latent = latent_layout(likelihood_);
    float* const unit = latent.place_in(memory, length);
    float* const by_mean = unit + length;
    unfold_mixture(d_, likelihood_, tile.values, tile.output_stride, latent, unit);
    const auto load = [&](const float* from) HWY_ATTR { return hn::LoadU(d_, from); };
    const auto output = [&](std::size_t which) { return tile.values + which * tile.output_stride; };

    // Each component's mass takes the place of its mean, and its slopes wait to be divided by the
    // whole likelihood.
    for (std::size_t k = 0; k < components; ++k) {
      for (std::size_t row = 0, i = 0; row < tile.rows; ++row, i += kLanes) {
        const std::size_t at = k * length + i;
        const V scale = load(latent.scale + at);
        const V inverse = hn::Div(all(d_, 1), scale);
        const GaussianMass<D> gaussian(d_, tile.targets[row], load(latent.mean + at), inverse);
        const V factor = hn::Mul(load(latent.share + at), inverse);
        hn::StoreU(hn::Mul(load(latent.share + at), gaussian.mass), d_, latent.mean + at);
        hn::StoreU(hn::Mul(factor, gaussian.by_mean), d_, by_mean + at);
        hn::StoreU(hn::Mul(hn::Mul(factor, gaussian.by_scale),
                           noise_scale_slope(d_, scale, Mixture::kScaleCeiling)),
                   d_, latent.scale + at);
      }
    }
    V total = hn::Zero(d_);
    for (std::size_t row = 0, i = 0; row < tile.rows; ++row, i += kLanes) {
      const models::Target& target = tile.targets[row];
      const V at_heap = heap_mass(d_, latent, target, i);
      V mass = at_heap;
      for (std::size_t k = 0; k < components; ++k)
        mass = hn::Add(mass, load(latent.mean + k * length + i));
      const V likelihood = hn::Add(mass, all(d_, target.stray));
      const V minus_weight = hn::Set(d_, -target.weight);
      if (want_value_) total = hn::MulAdd(minus_weight, positive_log(d_, likelihood), total);
      const V factor = hn::Div(minus_weight, likelihood);
      const auto logit_slope = [&](V own, const float* share) HWY_ATTR {
        return hn::Mul(factor, hn::NegMulAdd(load(share), mass, own));
      };
      for (std::size_t j = 0; j < likelihood_.heaps; ++j) {
        const V own = static_cast<std::int32_t>(j) == target.heap ? at_heap : hn::Zero(d_);
        hn::StoreU(logit_slope(own, latent.heap_share + j * length + i), d_,
                   output(Mixture::heap(j)) + i);
      }
      V by_location = hn::Zero(d_);
      V by_unit = hn::Zero(d_);
      V by_log_scale = hn::Zero(d_);
      for (std::size_t k = 0, at = i; k < components; ++k, at += length) {
        const V mean_slope = hn::Mul(factor, load(by_mean + at));
        const V scale_slope = hn::Mul(factor, load(latent.scale + at));
        by_location = hn::Add(by_location, mean_slope);
        by_log_scale = hn::Add(by_log_scale, scale_slope);
        hn::StoreU(scale_slope, d_, output(likelihood_.log_ratio(k)) + i);
        if (k == 0) continue;
        float* const offset = output(likelihood_.offset(k)) + i;
        by_unit = hn::MulAdd(mean_slope, load(offset), by_unit);
        hn::StoreU(hn::Mul(mean_slope, load(unit + i)), d_, offset);
        hn::StoreU(logit_slope(load(latent.mean + at), latent.share + at), d_,
                   output(likelihood_.logit(k)) + i);
      }
      hn::StoreU(by_location, d_, output(Mixture::kLocation) + i);
      hn::StoreU(hn::MulAdd(by_unit, noise_scale_slope(d_, load(unit + i), Mixture::kScaleCeiling),
                            by_log_scale),
                 d_, output(Mixture::kLogScale) + i);
    }
    return total;
  }

  D d_;
  Mixture likelihood_;
  bool want_value_;
};

template <class D>
auto make_loss(D /*d*/, const models::Mixture& likelihood, models::OwnParameterView /*own*/,
               bool want_value) {
  return MixtureLoss<D>(likelihood, want_value);
}

inline std::vector<double> draw_constants(const models::Mixture& /*likelihood*/,
                                          const float* /*own*/) {
  return {};
}

template <class D>
void to_latent(D d, const models::Mixture& likelihood, models::DrawOutputs outputs,
               models::LatentMixture& latent) {
  thread_local support::AlignedVector<float> unit;
  unit.resize(outputs.draws);
  unfold_mixture(d, likelihood, outputs.values, outputs.draws, latent, unit.data());
}

template <class D>
void log_likelihoods(D d, const models::Mixture& /*likelihood*/, models::DrawOutputs /*outputs*/,
                     const models::LatentMixture& latent, const models::Target& target,
                     float* each) {
  for (std::size_t i = 0; i < latent.draws; i += hn::Lanes(d)) {
    auto likelihood = hn::Add(heap_mass(d, latent, target, i), all(d, target.stray));
    for (std::size_t at = i; at < latent.components * latent.draws; at += latent.draws) {
      const GaussianMass<D> gaussian(d, target, hn::LoadU(d, latent.mean + at),
                                     hn::Div(all(d, 1), hn::LoadU(d, latent.scale + at)));
      likelihood = hn::MulAdd(hn::LoadU(d, latent.share + at), gaussian.mass, likelihood);
    }
    hn::StoreU(positive_log(d, likelihood), d, each + i);
  }
}

}  // namespace hfhr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
