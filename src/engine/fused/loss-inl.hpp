// The negative log-likelihood of a tile of rows. Each loss replaces the network's outputs by its
// slopes with respect to them, and returns its value if that is wanted.
#if defined(HFHR_LOSS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef HFHR_LOSS_INL
#undef HFHR_LOSS_INL
#else
#define HFHR_LOSS_INL
#endif

#include "engine/fused/density-inl.hpp"
#include "engine/fused/layers-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace hfhr::HWY_NAMESPACE {

template <class D>
hn::Vec<D> categorical_loss(D d, float* outputs, std::size_t classes, const float* y,
                            std::size_t rows, bool want_value) {
  constexpr std::size_t kUnit = kUnitStride<D>;
  const auto of_row = [&](std::size_t row) HWY_ATTR { return outputs + row * hn::Lanes(d); };
  const auto observed = [&](std::size_t row) HWY_ATTR {
    return of_row(row) + static_cast<std::size_t>(static_cast<int>(y[row])) * kUnit;
  };
  // −log p is split at the likeliest class, so that it stays exact where p itself would underflow.
  auto total = hn::Zero(d);
  for (std::size_t row = 0; want_value && row < rows; ++row) {
    total = hn::Add(
        total, hn::Sub(largest_class(d, of_row(row), classes, kUnit), hn::LoadU(d, observed(row))));
  }
  softmax(d, outputs, classes, kUnit, rows * hn::Lanes(d));
  for (std::size_t row = 0; want_value && row < rows; ++row) {
    total = hn::Sub(total, positive_log(d, largest_class(d, of_row(row), classes, kUnit)));
  }
  for (std::size_t row = 0; row < rows; ++row)
    finish<Finish::kAdd>(d, hn::Set(d, -1.0F), observed(row));
  return total;
}

/// Two classes, from the log odds of the second.
template <class D>
hn::Vec<D> binary_loss(D d, float* odds, const float* y, std::size_t rows, bool want_value) {
  const auto one = hn::Set(d, 1.0F);
  auto total = hn::Zero(d);
  for (std::size_t row = 0; want_value && row < rows; ++row) {
    const auto against =
        hn::Mul(hn::LoadU(d, odds + row * hn::Lanes(d)), hn::Set(d, 1 - 2 * y[row]));
    const auto rest = positive_log(d, hn::Add(one, bounded_exp(d, hn::Neg(hn::Abs(against)))));
    total = hn::Add(total, hn::Add(hn::Max(hn::Zero(d), against), rest));
  }
  for (float* at = odds; at != odds + rows * hn::Lanes(d); at += hn::Lanes(d))
    hn::StoreU(bounded_exp(d, hn::Neg(hn::LoadU(d, at))), d, at);
#pragma GCC unroll 2
  for (std::size_t row = 0; row < rows; ++row) {
    float* const at = odds + row * hn::Lanes(d);
    hn::StoreU(hn::Sub(hn::Div(one, hn::Add(one, hn::LoadU(d, at))), hn::Set(d, y[row])), d, at);
  }
  return total;
}

template <class D>
class RegressionLoss {
  using V = hn::Vec<D>;

 public:
  RegressionLoss(const models::Architecture& architecture, const float* parameters, float* gradient,
                 std::size_t width, bool want_value)
      : varying_(architecture.has_varying_scale()),
        heavy_(architecture.has_heavy_tails()),
        want_value_(want_value),
        log_scale_(parameters + architecture.log_scale() * width),
        scale_gradient_(gradient + architecture.log_scale() * width),
        tail_gradient_(scale_gradient_ + width) {
    normaliser_.fill(static_cast<float>(models::kGaussianLogNormaliser));
    for (std::size_t lane = 0; heavy_ && lane < hn::Lanes(d_); ++lane) {
      const models::Tail tail(parameters[architecture.log_tail() * width + lane]);
      degrees_[lane] = static_cast<float>(tail.degrees);
      normaliser_slope_[lane] = static_cast<float>(tail.log_normaliser_slope());
      if (want_value) normaliser_[lane] = static_cast<float>(tail.log_normaliser());
    }
  }

  V operator()(float* outputs, const float* y, std::size_t rows) {
    float* const second = outputs + kUnitStride<D>;
    const V one = hn::Set(d_, 1.0F);
    const V half = hn::Set(d_, 0.5F);
    const V degrees = hn::LoadU(d_, degrees_.data());
    const V constant_scale = noise_scale(d_, hn::LoadU(d_, log_scale_));
    // A loop of its own, which the processor can overlap.
    for (std::size_t i = 0; varying_ && i < rows * hn::Lanes(d_); i += hn::Lanes(d_)) {
      hn::StoreU(noise_scale(d_, hn::Add(hn::LoadU(d_, log_scale_), hn::LoadU(d_, second + i))), d_,
                 second + i);
    }
    V total = hn::Zero(d_);
    V by_log_scale = hn::Zero(d_);
    V by_degrees = hn::Zero(d_);
    for (std::size_t row = 0, i = 0; row < rows; ++row, i += hn::Lanes(d_)) {
      const V scale = varying_ ? hn::LoadU(d_, second + i) : constant_scale;
      const V inverse_scale = hn::Div(one, scale);
      const V z = hn::Mul(hn::Sub(hn::LoadU(d_, outputs + i), hn::Set(d_, y[row])), inverse_scale);
      const V z_squared = hn::Mul(z, z);
      V pull = z;  // the slope of the energy in z
      V energy = hn::Mul(half, z_squared);
      if (heavy_) {
        const V log_term = student_log_term(d_, z_squared, degrees);
        pull = hn::Mul(z, hn::Div(hn::Add(degrees, one), hn::Add(degrees, z_squared)));
        energy = student_energy(d_, log_term, degrees);
        const V slope = hn::NegMulAdd(hn::Mul(pull, z), hn::Div(one, degrees), log_term);
        by_degrees =
            hn::Add(by_degrees, hn::MulAdd(half, slope, hn::LoadU(d_, normaliser_slope_.data())));
      }
      hn::StoreU(hn::Mul(pull, inverse_scale), d_, outputs + i);

      const V scale_slope = hn::Mul(hn::Mul(noise_scale_slope(d_, scale), inverse_scale),
                                    hn::NegMulAdd(pull, z, one));
      if (varying_) hn::StoreU(scale_slope, d_, second + i);
      by_log_scale = hn::Add(by_log_scale, scale_slope);
      if (want_value_) {
        total = hn::Add(total, hn::Add(energy, hn::Add(positive_log(d_, scale),
                                                       hn::LoadU(d_, normaliser_.data()))));
      }
    }
    finish<Finish::kAdd>(d_, by_log_scale, scale_gradient_);
    if (heavy_) {
      const V extra_degrees =
          hn::Sub(degrees, hn::Set(d_, static_cast<float>(models::kLeastDegrees)));
      finish<Finish::kAdd>(d_, hn::Mul(by_degrees, extra_degrees), tail_gradient_);
    }
    return total;
  }

 private:
  using PerLane = std::array<float, hn::MaxLanes(D())>;

  D d_;
  bool varying_;
  bool heavy_;
  bool want_value_;
  const float* log_scale_;
  float* scale_gradient_;
  float* tail_gradient_;
  PerLane degrees_{};
  PerLane normaliser_{};
  PerLane normaliser_slope_{};
};

}  // namespace hfhr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
