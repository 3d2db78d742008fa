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

#include <array>
#include <cstddef>
#include <string>
#include <vector>

#include "models/likelihoods/parts.hpp"
#include "support/random.hpp"

namespace hfhr::models {

struct Rate {
  /// Each output is held within plus or minus its limit.
  static constexpr std::array<double, 3> kLimits{25, 14, 7};

  bool is_of_counts = true;

  std::string name() const { return is_of_counts ? "counts" : "amounts"; }
  std::vector<Output> outputs() const;
  static std::vector<OwnParameter> parameters() { return {}; }
};

/// What one network says of one row. Its gamma functions have no vector form, and need doubles.
class RateLaw {
 public:
  RateLaw(Rate rate, const float* outputs, std::size_t stride, double exposure);

  double mean() const { return mean_; }
  double variance() const;
  /// A density for a positive amount.
  double log_probability(double y) const;
  /// Of that, by each output.
  std::array<double, 3> slopes(double y) const;
  /// P(Y > y)
  double above(double y) const;
  double simulate(support::Random& random) const;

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
