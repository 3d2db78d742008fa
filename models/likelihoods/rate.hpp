// A count or an amount whose mean is in proportion to the row's exposure. The network gives:
//
//   log_rate         the mean is m = exposure · exp(log_rate)
//
// A count is negative binomial:
//
//   log_dispersion   its variance is m + m² · exp(log_dispersion)
//
// An amount stands for a sum of λ = m / exp(log_size) events on average. It is 0 if there is none,
// which has the probability exp(−λ). Otherwise it is gamma, with the mean that this leaves:
//
//   log_size         the mean amount of one event
//   log_shape        the gamma's shape is exp(log_shape) times the mean number of events
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <random>

#include "models/likelihoods/kind.hpp"
#include "models/likelihoods/parts.hpp"
#include "support/random.hpp"
#include "support/special.hpp"
#include "support/statistics.hpp"

namespace hfhr::models {

struct Rate {
  class Law;

  /// Each output is held within plus or minus its limit.
  static constexpr std::array<double, 3> kLimits{25, 14, 7};

  bool is_of_counts = true;

  static std::vector<Rate> forms() { return {{true}, {false}}; }
  std::string name() const { return is_of_counts ? "counts" : "amounts"; }
  std::vector<Output> outputs() const {
    using Role = Output::Role;
    if (is_of_counts) return {{"log_rate"}, {"log_dispersion", Role::kModifier, 0.2, -3, 2.5}};
    return {{"log_rate"},
            {"log_size", Role::kModifier, 0.5, 0, 2.5},
            {"log_shape", Role::kDetail, 0.1, 0, 1.5}};
  }
  static std::vector<OwnParameter> parameters() { return {}; }

  static const char* refuse_exposure(double exposure) {
    if (exposure >= 1e-15 && exposure <= 1e15) return nullptr;
    return "Give each row a number above 0, or leave out the rows that had no exposure.";
  }
  static const char* refuse_target(double target, double /*exposure*/) {
    if (target >= 0) return nullptr;
    return "It is negative, and a count or an amount is not. Correct the cell, or leave the option "
           "out.";
  }
  static FittedTarget fit(const std::vector<double>& targets, const std::vector<double>& exposures,
                          const std::string& quoted_column) {
    constexpr double kSmallCount = 10;
    std::vector<double> positive = targets;
    const bool has_zeros = std::erase(positive, 0) > 0;
    if (positive.empty())
      throw input_error(
          "the target is 0 in every training row, so it has no rate. Add rows with an event.");
    std::ranges::sort(positive);
    // Whole amounts of money jump from 0 to large values, where counts have small ones between.
    const bool is_count = support::are_whole(positive) &&
                          !(has_zeros && positive[positive.size() / 20] > kSmallCount);
    const double scale = is_count ? 1 : support::mean(positive);
    return {{.scale = scale, .step = is_count ? 1.0 : 0, .least = 0},
            support::mean(targets) / scale / support::mean(exposures),
            {"rate", kInfo,
             say("The target is taken for {} whose mean is in proportion to {}.",
                 is_count ? "a count" : "an amount", quoted_column)}};
  }
  static std::string likelihood(const TargetShape& shape) { return Rate{shape.step == 1}.name(); }
  static constexpr TargetKind kKind{"exposure", refuse_exposure, refuse_target, fit, likelihood};

  /// The tensors are [chain, row] or [row], in double precision.
  template <class Tensor>
  Tensor define(const std::vector<Tensor>& given, const Tensor& y, const Tensor& exposure) const {
    const auto exp_of = [&](std::size_t i) {
      return given[i].clamp(-kLimits[i], kLimits[i]).exp();
    };
    const Tensor mean = exposure * exp_of(0);
    if (is_of_counts) {
      const Tensor k = 1 / exp_of(1);
      return k.lgamma() + (y + 1).lgamma() - (y + k).lgamma() + k * (mean / k).log1p() +
             y * (k / mean).log1p();
    }
    const Tensor events = mean / exp_of(1);
    const Tensor any = -(-events).expm1();
    const Tensor shape = exp_of(2) * events / any;
    const Tensor rate = shape * any / mean;
    const Tensor positive = y.masked_fill(y <= 0, 1);
    const Tensor log_density =
        shape * rate.log() + (shape - 1) * positive.log() - rate * positive - shape.lgamma();
    return events.where(y <= 0, -(any.log() + log_density));
  }
};

/// Its gamma functions have no vector form, and need doubles.
class Rate::Law {
 public:
  Law(Rate rate, const float* outputs, std::size_t stride, double exposure)
      : is_of_counts_(rate.is_of_counts) {
    const auto exp_of = [&](std::size_t i) {
      const double output = outputs[i * stride];
      is_held_[i] = std::abs(output) > kLimits[i];
      return std::exp(std::clamp(output, -kLimits[i], kLimits[i]));
    };
    mean_ = exposure * exp_of(0);
    if (is_of_counts_) {
      shape_ = 1 / exp_of(1);
    } else {
      events_ = mean_ / exp_of(1);
      any_ = -std::expm1(-events_);
      shape_ = exp_of(2) * events_ / any_;
    }
    scale_ = mean_ / any_ / shape_;
  }

  double mean() const { return mean_; }
  double variance() const {
    return is_of_counts_ ? mean_ * (1 + scale_) : mean_ * scale_ + mean_ * mean_ * (1 / any_ - 1);
  }

  /// A density for a positive amount.
  double log_probability(double y) const {
    using support::log_gamma;
    if (y <= 0) return is_of_counts_ ? -shape_ * std::log1p(scale_) : -events_;
    if (is_of_counts_) {
      return log_gamma(y + shape_) - log_gamma(shape_) - log_gamma(y + 1) + y * std::log(scale_) -
             (y + shape_) * std::log1p(scale_);
    }
    return std::log(any_ / y) + shape_ * std::log(y / scale_) - y / scale_ - log_gamma(shape_);
  }

  /// Of that, by each output.
  std::array<double, 3> slopes(double y) const {
    using support::digamma;
    std::array<double, 3> by{-events_, events_, 0};
    if (is_of_counts_) {
      by[0] = (y - mean_) / (1 + scale_);
      by[1] = by[0] +
              shape_ * (std::log1p(scale_) - (y > 0 ? digamma(y + shape_) - digamma(shape_) : 0));
    } else if (y > 0) {
      const double any_by_events = events_ * (1 - any_) / any_;
      const double by_shape = shape_ * (std::log(y / scale_) - digamma(shape_));
      const double by_scale = y / scale_ - shape_;
      const double by_events = any_by_events + by_shape * (1 - any_by_events);
      by = {by_events, by_scale - by_events, by_shape - by_scale};
    }
    for (std::size_t i = 0; i < by.size(); ++i) by[i] = is_held_[i] ? 0 : by[i];
    return by;
  }

  /// P(Y > y)
  double above(double y) const {
    if (y < 0) return 1;
    if (!is_of_counts_) return y == 0 ? any_ : any_ * support::gamma_tail(shape_, y / scale_);
    if (y < 1) return -std::expm1(log_probability(0));
    return support::beta_cdf(std::floor(y) + 1, shape_, scale_ / (1 + scale_));
  }

  double simulate(support::Random& random) const {
    if (!is_of_counts_ && random.uniform() > any_) return 0;
    const double value = std::gamma_distribution<double>(shape_, scale_)(random);
    if (!is_of_counts_) return value;
    // Beyond this, a Poisson count's own spread is lost in the rounding.
    if (!(value > 0 && value < 1e15)) return std::round(value);
    return static_cast<double>(std::poisson_distribution<std::int64_t>(value)(random));
  }

 private:
  bool is_of_counts_;
  std::array<bool, 3> is_held_{};
  double mean_;
  /// Of the gamma distribution: that of a count's Poisson rate, or of a positive amount.
  double shape_;
  double scale_;
  /// For an amount: λ, and the probability of at least one event.
  double events_ = 0;
  double any_ = 1;
};

}  // namespace hfhr::models
