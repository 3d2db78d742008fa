#pragma once

#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include "models/likelihoods/rate.hpp"
#include "models/likelihoods/views.hpp"

namespace hfhr::prediction {

/// One row's predictive of a count or an amount, in the target's own units. Its methods are those
/// of Distribution.
class RateDistribution {
 public:
  /// `unit` is the size of a standardised value.
  RateDistribution(models::Rate rate, models::DrawOutputs outputs, std::size_t draws,
                   double exposure, double unit);

  /// Each draw's, of the standardised value.
  const std::vector<models::RateLaw>& laws() const { return laws_; }

  std::vector<double> quantiles(std::span<const double> levels) const;
  double tail(double y, float side) const;
  std::pair<double, double> cumulative(double y) const { return {tail(y, -1), 1 - tail(y, 1)}; }
  /// An unbiased estimate from simulated outcomes, since the distribution function is dear.
  double crps(double y, std::pair<double, double> cumulative) const;
  double simulate(std::size_t draw, support::Random& random) const {
    return unit_ * laws_[draw].simulate(random);
  }

 private:
  double quantile(double level) const;

  bool is_of_counts_;
  double unit_;
  std::vector<models::RateLaw> laws_;
};

}  // namespace hfhr::prediction
