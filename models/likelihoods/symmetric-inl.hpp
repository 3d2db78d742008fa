// The vector mathematics of symmetric.hpp.
#if defined(HFHR_SYMMETRIC_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef HFHR_SYMMETRIC_INL
#undef HFHR_SYMMETRIC_INL
#else
#define HFHR_SYMMETRIC_INL
#endif

#include <algorithm>

#include "models/likelihoods/noise-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace hfhr::HWY_NAMESPACE {

/// The negative log density of Student's t, less its normaliser.
template <class D, class V>
HWY_INLINE V student_energy(D d, V log_term, V degrees) {
  return hn::Mul(hn::MulAdd(all(d, 0.5), degrees, all(d, 0.5)), log_term);
}

template <class D>
class SymmetricLoss {
  using V = hn::Vec<D>;
  static constexpr double kCeiling = models::Symmetric::kScaleCeiling;

 public:
  SymmetricLoss(const models::Symmetric& likelihood, models::OwnParameterView own, bool want_value)
      : varying_(likelihood.varying_scale),
        heavy_(likelihood.heavy_tails),
        want_value_(want_value),
        scale_gradient_(likelihood.fixed_log_scale ? nullptr : own.gradient),
        tail_gradient_(own.gradient + own.stride) {
    for (std::size_t lane = 0; lane < hn::Lanes(d_); ++lane)
      log_scale_[lane] = static_cast<float>(likelihood.fixed_log_scale.value_or(own.values[lane]));
    normaliser_.fill(static_cast<float>(support::kLogRootTwoPi));
    for (std::size_t lane = 0; heavy_ && lane < hn::Lanes(d_); ++lane) {
      const models::Tail tail(own.values[own.stride + lane]);
      degrees_[lane] = static_cast<float>(tail.degrees);
      normaliser_slope_[lane] = static_cast<float>(tail.log_normaliser_slope());
      if (want_value) normaliser_[lane] = static_cast<float>(tail.log_normaliser());
    }
  }

  V operator()(const models::OutputTile& tile) const {
    float* const outputs = tile.values;
    float* const second = outputs + tile.output_stride;
    const std::size_t rows = tile.rows;
    const V one = hn::Set(d_, 1.0F);
    const V half = hn::Set(d_, 0.5F);
    const V degrees = hn::LoadU(d_, degrees_.data());
    const V log_scale = hn::LoadU(d_, log_scale_.data());
    const V excess = hn::Max(hn::Zero(d_), hn::Sub(log_scale, all(d_, std::log(kCeiling))));
    const V excess_slope = hn::IfThenElseZero(hn::Gt(excess, hn::Zero(d_)), one);
    const V constant_scale = noise_scale(d_, log_scale, kCeiling);
    // A loop of its own, which the processor can overlap.
    for (std::size_t i = 0; varying_ && i < rows * hn::Lanes(d_); i += hn::Lanes(d_)) {
      hn::StoreU(noise_scale(d_, hn::Add(log_scale, hn::LoadU(d_, second + i)), kCeiling), d_,
                 second + i);
    }
    V total = hn::Zero(d_);
    V by_log_scale = hn::Zero(d_);
    V by_degrees = hn::Zero(d_);
    for (std::size_t row = 0, i = 0; row < rows; ++row, i += hn::Lanes(d_)) {
      const V scale = varying_ ? hn::LoadU(d_, second + i) : constant_scale;
      const V inverse_scale = hn::Div(one, scale);
      const V z = hn::Mul(hn::Sub(hn::LoadU(d_, outputs + i), hn::Set(d_, tile.targets[row].value)),
                          inverse_scale);
      const V z_squared = hn::Mul(z, z);
      const V weight = hn::Set(d_, tile.targets[row].weight);
      const V by_scale = hn::Mul(weight, inverse_scale);
      V pull = z;  // the slope of the energy in z
      V energy = hn::Mul(half, z_squared);
      if (heavy_) {
        const V log_term = student_log_term(d_, z_squared, degrees);
        pull = hn::Mul(z, hn::Div(hn::Add(degrees, one), hn::Add(degrees, z_squared)));
        energy = student_energy(d_, log_term, degrees);
        const V slope = hn::NegMulAdd(hn::Mul(pull, z), hn::Div(one, degrees), log_term);
        by_degrees = hn::MulAdd(
            weight, hn::MulAdd(half, slope, hn::LoadU(d_, normaliser_slope_.data())), by_degrees);
      }
      hn::StoreU(hn::Mul(pull, by_scale), d_, outputs + i);

      const V scale_slope = hn::Mul(hn::Mul(noise_scale_slope(d_, scale, kCeiling), by_scale),
                                    hn::NegMulAdd(pull, z, one));
      if (varying_) hn::StoreU(scale_slope, d_, second + i);
      by_log_scale = hn::Add(by_log_scale, hn::MulAdd(weight, excess_slope, scale_slope));
      if (want_value_) {
        const V constant = hn::Add(positive_log(d_, scale), hn::LoadU(d_, normaliser_.data()));
        total = hn::MulAdd(weight, hn::Add(hn::Add(energy, excess), constant), total);
      }
    }
    if (scale_gradient_ != nullptr) add_to(d_, by_log_scale, scale_gradient_);
    if (heavy_) {
      const V extra_degrees = hn::Sub(degrees, all(d_, models::Symmetric::kLeastDegrees));
      add_to(d_, hn::Mul(by_degrees, extra_degrees), tail_gradient_);
    }
    return total;
  }

 private:
  using PerLane = std::array<float, hn::MaxLanes(D())>;

  D d_;
  bool varying_;
  bool heavy_;
  bool want_value_;
  float* scale_gradient_;
  float* tail_gradient_;
  PerLane log_scale_{};
  PerLane degrees_{};
  PerLane normaliser_{};
  PerLane normaliser_slope_{};
};

template <class D>
auto make_loss(D /*d*/, const models::Symmetric& likelihood, models::OwnParameterView own,
               bool want_value) {
  return SymmetricLoss<D>(likelihood, own, want_value);
}

/// The log scale, the degrees of freedom and the log normaliser.
inline std::vector<double> draw_constants(const models::Symmetric& likelihood, const float* own) {
  if (!likelihood.heavy_tails) return {own[0], 1, support::kLogRootTwoPi};
  const models::Tail tail(own[1]);
  return {own[0], tail.degrees, tail.log_normaliser()};
}

inline models::LatentMixture latent_layout(const models::Symmetric& /*likelihood*/) { return {}; }

template <class D>
void to_latent(D d, const models::Symmetric& likelihood, models::DrawOutputs outputs,
               models::LatentMixture& latent) {
  const std::size_t draws = outputs.draws;
  latent.degrees = likelihood.heavy_tails ? outputs.constants + draws : nullptr;
  std::fill_n(latent.share, draws, 1);
  std::copy_n(outputs.values, draws, latent.mean);
  for (std::size_t i = 0; i < draws; i += hn::Lanes(d)) {
    auto log_scale = hn::LoadU(d, outputs.constants + i);
    if (likelihood.varying_scale)
      log_scale = hn::Add(log_scale, hn::LoadU(d, outputs.values + draws + i));
    hn::StoreU(noise_scale(d, log_scale, models::Symmetric::kScaleCeiling), d, latent.scale + i);
  }
}

template <class D>
void log_likelihoods(D d, const models::Symmetric& likelihood, models::DrawOutputs outputs,
                     const models::LatentMixture& latent, const models::Target& target,
                     float* each) {
  for (std::size_t i = 0; i < latent.draws; i += hn::Lanes(d)) {
    const auto scale = hn::LoadU(d, latent.scale + i);
    // The bound keeps the square finite for a wild outlier.
    const auto z = hn::Min(
        all(d, 1e15),
        hn::Abs(hn::Div(hn::Sub(all(d, target.value), hn::LoadU(d, latent.mean + i)), scale)));
    const auto degrees = hn::LoadU(d, outputs.constants + latent.draws + i);
    const auto energy =
        likelihood.heavy_tails
            ? student_energy(d, student_log_term(d, hn::Mul(z, z), degrees), degrees)
            : hn::Mul(all(d, 0.5), hn::Mul(z, z));
    const auto normaliser = hn::LoadU(d, outputs.constants + 2 * latent.draws + i);
    hn::StoreU(hn::Neg(hn::Add(energy, hn::Add(positive_log(d, scale), normaliser))), d, each + i);
  }
}

}  // namespace hfhr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
