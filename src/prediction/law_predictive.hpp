#pragma once

#include <algorithm>
#include <bit>
#include <boost/math/tools/toms748_solve.hpp>
#include <cmath>
#include <utility>

#include "prediction/moments.hpp"

namespace hfhr::prediction {

/// One row's predictive for a kind of target that has a Law, whose values are never negative. It
/// offers what LatentPredictive and its Distribution do.
template <models::HasLaw Kind>
class LawPredictive {
 public:
  LawPredictive(const Kind& kind, models::DrawOutputs outputs, std::size_t draws, double exposure,
                const models::TargetShape& shape)
      : is_whole_(shape.step == 1), unit_(shape.scale) {
    laws_.reserve(draws);
    for (std::size_t draw = 0; draw < draws; ++draw)
      laws_.emplace_back(kind, outputs.values + draw, outputs.draws, exposure);
  }

  double log_mean_likelihood(const models::Target& target, Weights weights, float* each) {
    weights_ = weights;
    for (std::size_t i = 0; i < laws_.size(); ++i)
      each[i] = static_cast<float>(laws_[i].log_probability(target.value));
    const double largest = *std::max_element(each, each + laws_.size());
    return largest + std::log(mean_of([&](std::size_t i) { return std::exp(each[i] - largest); }));
  }

  LawPredictive& distribution(Weights weights) {
    weights_ = weights;
    return *this;
  }

  Moments moments(float* each) const {
    for (std::size_t i = 0; i < laws_.size(); ++i) each[i] = static_cast<float>(laws_[i].mean());
    const double mean = mean_of([&](std::size_t i) { return laws_[i].mean(); });
    return {mean, mean_of([&](std::size_t i) { return std::pow(laws_[i].mean() - mean, 2); }),
            mean_of([&](std::size_t i) { return laws_[i].variance(); })};
  }

  std::vector<double> quantiles(std::span<const double> levels) const {
    std::vector<double> values(levels.size());
    std::ranges::transform(levels, values.begin(), [&](double level) { return quantile(level); });
    return values;
  }

  double tail(double y, float side) const {
    if (side < 0) return y <= 0 ? 0 : 1 - tail(is_whole_ ? std::ceil(y) - 1 : y, 1);
    return mean_of([&](std::size_t i) { return laws_[i].above(y / unit_); });
  }
  std::pair<double, double> cumulative(double y) const { return {tail(y, -1), 1 - tail(y, 1)}; }

  /// E|Y − y| − E|Y − Y′| / 2, from simulated outcomes, since the distribution function is dear.
  double crps(double y, std::pair<double, double> /*cumulative*/) const {
    support::Random random(std::bit_cast<std::uint64_t>(laws_[0].mean()),
                           support::Purpose::kOutcome, 0);
    const auto count = static_cast<double>(std::max<std::size_t>(512, laws_.size()));
    std::vector<double> outcomes;
    double due = -0.5;
    for (std::size_t draw = 0; draw < laws_.size(); ++draw) {
      for (due += count * weights_[draw]; static_cast<double>(outcomes.size()) < due;)
        outcomes.push_back(simulate(draw, random));
    }
    std::ranges::sort(outcomes);
    double sum = 0;
    for (std::size_t i = 0; i < outcomes.size(); ++i)
      sum += std::abs(outcomes[i] - y) -
             outcomes[i] * (2 * static_cast<double>(i) + 1 - count) / (count - 1);
    return sum / count;
  }

  double simulate(std::size_t draw, support::Random& random) const {
    return unit_ * laws_[draw].simulate(random);
  }

 private:
  // The weights sum to 1 only in single precision.
  template <class Term>
  double mean_of(Term term) const {
    double sum = 0;
    double total = 0;
    for (std::size_t i = 0; i < laws_.size(); total += weights_[i++]) sum += weights_[i] * term(i);
    return sum / total;
  }

  double quantile(double level) const {
    const auto excess = [&](double y) { return tail(y, 1) - (1 - level); };
    if (!(excess(0) > 0)) return 0;
    double low = 0;
    double high = unit_ * (is_whole_ ? std::ceil(laws_[0].mean()) : laws_[0].mean());
    while (excess(high) > 0 && high < 1e300) low = std::exchange(high, 2 * high);
    if (is_whole_) {
      while (high - low > std::max(1.0, 1e-9 * high)) {
        const double middle = std::floor((low + high) / 2);
        (excess(middle) > 0 ? low : high) = middle;
      }
      return high;
    }
    std::uintmax_t turns = 100;
    return boost::math::tools::toms748_solve(excess, low, high,
                                             boost::math::tools::eps_tolerance<double>(20), turns)
        .second;
  }

  bool is_whole_;
  /// The size of a standardised value.
  double unit_;
  std::vector<typename Kind::Law> laws_;
  Weights weights_;
};

}  // namespace hfhr::prediction
