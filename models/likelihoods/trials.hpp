// A count of successes out of the row's n trials, which is beta-binomial. The network gives:
//
//   log_odds         a trial succeeds with the probability p = 1 / (1 + exp(−log_odds))
//   log_dispersion   a row's own chance is beta, with the mean p and a + b = exp(−log_dispersion)
//
// So the count is binomial unless the rows show more spread than that.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <random>

#include "models/likelihoods/kind.hpp"
#include "models/likelihoods/parts.hpp"
#include "support/random.hpp"
#include "support/special.hpp"

namespace hfhr::models {

struct Trials {
  class Law;

  /// Each output is held within plus or minus this.
  static constexpr double kLimit = 20;

  static std::vector<Trials> forms() { return {{}}; }
  static std::string name() { return "trials"; }
  static std::vector<Output> outputs() {
    return {{"log_odds", Output::Role::kPrediction, 1, 0, 3},
            {"log_dispersion", Output::Role::kModifier, 0.2, -5, 3}};
  }
  static std::vector<OwnParameter> parameters() { return {}; }

  static const char* refuse_exposure(double trials) {
    // Beyond this a float cannot tell one count from the next.
    if (trials >= 1 && trials <= 1.6e7 && trials == std::round(trials)) return nullptr;
    return "Give each row a whole number from 1 to 16 million, or leave out the rows that had no "
           "trial.";
  }
  static const char* refuse_target(double target, double trials) {
    if (target > trials)
      return "It is more than the row's trials. Correct the cell; or if a trial can count more "
             "than once, name the column in `--exposure` instead.";
    if (target >= 0 && target == std::round(target)) return nullptr;
    return "Give the number of successes, which is whole and not negative, and not their share.";
  }
  static FittedTarget fit(const std::vector<double>& /*targets*/,
                          const std::vector<double>& /*trials*/, const std::string& quoted_column) {
    return {{.step = 1, .least = 0},
            1,
            {"trials", kInfo, say("The target counts successes out of {}.", quoted_column)}};
  }
  static std::string likelihood(const TargetShape& /*shape*/) { return name(); }
  static constexpr TargetKind kKind{"trials", refuse_exposure, refuse_target,
                                    fit,      likelihood,      true};

  /// The tensors are [chain, row] or [row], in double precision.
  template <class Tensor>
  static Tensor define(const std::vector<Tensor>& given, const Tensor& y, const Tensor& n) {
    const Tensor odds = given[0].clamp(-kLimit, kLimit);
    const Tensor sum = (-given[1].clamp(-kLimit, kLimit)).exp();
    const auto log_beta = [](const Tensor& a, const Tensor& b) {
      return a.lgamma() + b.lgamma() - (a + b).lgamma();
    };
    const Tensor a = sum * odds.sigmoid();
    const Tensor b = sum * (-odds).sigmoid();
    return (n + 1).log() + log_beta(y + 1, n - y + 1) + log_beta(a, b) - log_beta(y + a, n - y + b);
  }
};

class Trials::Law {
 public:
  Law(Trials /*kind*/, const float* outputs, std::size_t stride, double trials)
      : is_held_{std::abs(outputs[0]) > kLimit, std::abs(outputs[stride]) > kLimit}, n_(trials) {
    const double odds = std::exp(std::clamp<double>(outputs[0], -kLimit, kLimit));
    b_ = std::exp(-std::clamp<double>(outputs[stride], -kLimit, kLimit)) / (1 + odds);
    a_ = odds * b_;
  }

  double mean() const { return n_ * a_ / (a_ + b_); }
  double variance() const { return mean() * b_ / (a_ + b_) * (a_ + b_ + n_) / (a_ + b_ + 1); }

  double log_probability(double y) const {
    return log_rise(a_, y) + log_rise(b_, n_ - y) - log_rise(a_ + b_, n_) +
           log_rise(n_ - y + 1, y) - log_rise(1, y);
  }

  /// Of that, by each output.
  std::array<double, 2> slopes(double y) const {
    const auto rise = [](double from, double by) {
      return by > 0 ? support::digamma(from + by) - support::digamma(from) : 0;
    };
    const double by_a = rise(a_, y);
    const double by_b = rise(b_, n_ - y);
    return {is_held_[0] ? 0 : a_ * b_ / (a_ + b_) * (by_a - by_b),
            is_held_[1] ? 0 : (a_ + b_) * rise(a_ + b_, n_) - a_ * by_a - b_ * by_b};
  }

  /// P(Y > y)
  double above(double y) const {
    y = std::floor(y);
    if (y < 0 || y >= n_) return y < 0 ? 1 : 0;
    // Far from both ends, a beta with the same two moments is right to 0.005.
    constexpr double kMostTerms = 200;
    if (std::min(y, n_ - y) > kMostTerms) {
      const double share = (mean() + 0.5) / (n_ + 1);
      const double sum = share * (1 - share) * (n_ + 1) * (n_ + 1) / (variance() + 1.0 / 12) - 1;
      return support::beta_cdf(sum * (1 - share), sum * share, (n_ - y) / (n_ + 1));
    }
    if (y < n_ - y) return 1 - at_most(y);
    Law failures = *this;
    std::swap(failures.a_, failures.b_);
    return failures.at_most(n_ - y - 1);
  }

  double simulate(support::Random& random) const {
    // In logs, since a gamma variable of a small shape is often less than any double.
    const auto log_gamma_variable = [&](double shape) {
      const double larger = std::gamma_distribution<double>(shape + 1)(random);
      return std::log(larger) + std::log(random.uniform()) / shape;
    };
    const double successes = log_gamma_variable(a_);
    const double chance = 1 / (1 + std::exp(log_gamma_variable(b_) - successes));
    return static_cast<double>(
        std::binomial_distribution<std::int64_t>(std::llround(n_), chance)(random));
  }

 private:
  static double log_rise(double from, double by) {
    return by > 0 ? support::log_gamma(from + by) - support::log_gamma(from) : 0;
  }

  // Each term follows from the next, in a unit that keeps them within the range of a double.
  double at_most(double y) const {
    double sum = 0;
    double term = 1;
    double log_unit = log_probability(y);
    for (auto count = static_cast<std::int64_t>(y); count >= 0; --count) {
      const auto k = static_cast<double>(count);
      sum += term;
      term *= k * (n_ - k + b_) / ((n_ - k + 1) * (k - 1 + a_));
      if (sum < 1e100) continue;
      log_unit += std::log(sum);
      term /= sum;
      sum = 1;
    }
    return std::min(1.0, std::exp(log_unit + std::log(sum)));
  }

  std::array<bool, 2> is_held_;
  double n_;
  double a_;
  double b_;
};

}  // namespace hfhr::models
