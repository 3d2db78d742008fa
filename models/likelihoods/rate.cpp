#include "models/likelihoods/rate.hpp"

#include <algorithm>
#include <boost/math/special_functions/beta.hpp>
#include <boost/math/special_functions/digamma.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <cmath>
#include <random>

namespace hfhr::models {
namespace {

// A chain that has blown up must get a NaN, from which it can be put back, and no exception.
namespace policies = boost::math::policies;
constexpr policies::policy<
    policies::promote_double<false>, policies::domain_error<policies::ignore_error>,
    policies::pole_error<policies::ignore_error>, policies::overflow_error<policies::ignore_error>,
    policies::evaluation_error<policies::ignore_error>>
    kQuiet;

double log_gamma(double x) { return boost::math::lgamma(x, kQuiet); }
double digamma(double x) { return boost::math::digamma(x, kQuiet); }

}  // namespace

std::vector<Output> Rate::outputs() const {
  using Role = Output::Role;
  if (is_of_counts) return {{"log_rate"}, {"log_dispersion", Role::kModifier, 0.2, -3, 2.5}};
  return {{"log_rate"},
          {"log_size", Role::kModifier, 0.5, 0, 2.5},
          {"log_shape", Role::kDetail, 0.1, 0, 1.5}};
}

RateLaw::RateLaw(Rate rate, const float* outputs, std::size_t stride, double exposure)
    : is_of_counts_(rate.is_of_counts) {
  const auto exp_of = [&](std::size_t i) {
    const double output = outputs[i * stride];
    is_held_[i] = std::abs(output) > Rate::kLimits[i];
    return std::exp(std::clamp(output, -Rate::kLimits[i], Rate::kLimits[i]));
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

double RateLaw::variance() const {
  return is_of_counts_ ? mean_ * (1 + scale_) : mean_ * scale_ + mean_ * mean_ * (1 / any_ - 1);
}

double RateLaw::log_probability(double y) const {
  if (y <= 0) return is_of_counts_ ? -shape_ * std::log1p(scale_) : -events_;
  if (is_of_counts_) {
    return log_gamma(y + shape_) - log_gamma(shape_) - log_gamma(y + 1) + y * std::log(scale_) -
           (y + shape_) * std::log1p(scale_);
  }
  return std::log(any_ / y) + shape_ * std::log(y / scale_) - y / scale_ - log_gamma(shape_);
}

std::array<double, 3> RateLaw::slopes(double y) const {
  std::array<double, 3> by{-events_, events_, 0};
  if (is_of_counts_) {
    by[0] = (y - mean_) / (1 + scale_);
    by[1] =
        by[0] + shape_ * (std::log1p(scale_) - (y > 0 ? digamma(y + shape_) - digamma(shape_) : 0));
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

double RateLaw::above(double y) const {
  if (y < 0) return 1;
  if (!is_of_counts_)
    return y == 0 ? any_ : any_ * boost::math::gamma_q(shape_, y / scale_, kQuiet);
  if (y < 1) return -std::expm1(log_probability(0));
  return boost::math::ibeta(std::floor(y) + 1, shape_, scale_ / (1 + scale_), kQuiet);
}

double RateLaw::simulate(support::Random& random) const {
  if (!is_of_counts_ && random.uniform() > any_) return 0;
  const double value = std::gamma_distribution<double>(shape_, scale_)(random);
  if (!is_of_counts_) return value;
  // Beyond this, a Poisson count's own spread is lost in the rounding.
  if (!(value > 0 && value < 1e15)) return std::round(value);
  return static_cast<double>(std::poisson_distribution<std::int64_t>(value)(random));
}

}  // namespace hfhr::models
