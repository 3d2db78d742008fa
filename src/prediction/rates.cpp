#include "prediction/rates.hpp"

#include <algorithm>
#include <bit>
#include <boost/math/tools/toms748_solve.hpp>
#include <cmath>
#include <utility>

namespace hfhr::prediction {

RateDistribution::RateDistribution(models::Rate rate, models::DrawOutputs outputs,
                                   std::size_t draws, double exposure, double unit)
    : is_of_counts_(rate.is_of_counts), unit_(unit) {
  laws_.reserve(draws);
  for (std::size_t draw = 0; draw < draws; ++draw)
    laws_.emplace_back(rate, outputs.values + draw, outputs.draws, exposure);
}

double RateDistribution::tail(double y, float side) const {
  if (side < 0) return y <= 0 ? 0 : 1 - tail(is_of_counts_ ? std::ceil(y) - 1 : y, 1);
  double sum = 0;
  for (const models::RateLaw& law : laws_) sum += law.above(y / unit_);
  return sum / static_cast<double>(laws_.size());
}

double RateDistribution::quantile(double level) const {
  const auto excess = [&](double y) { return tail(y, 1) - (1 - level); };
  if (!(excess(0) > 0)) return 0;
  double low = 0;
  double high = unit_ * (is_of_counts_ ? std::ceil(laws_[0].mean()) : laws_[0].mean());
  while (excess(high) > 0 && high < 1e300) low = std::exchange(high, 2 * high);
  if (is_of_counts_) {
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

std::vector<double> RateDistribution::quantiles(std::span<const double> levels) const {
  std::vector<double> values;
  values.reserve(levels.size());
  for (const double level : levels) values.push_back(quantile(level));
  return values;
}

// E|Y − y| − E|Y − Y′| / 2
double RateDistribution::crps(double y, std::pair<double, double> /*cumulative*/) const {
  support::Random random(std::bit_cast<std::uint64_t>(laws_[0].mean()), support::Purpose::kOutcome,
                         0);
  std::vector<double> outcomes(std::max<std::size_t>(512, laws_.size()));
  for (std::size_t i = 0; i < outcomes.size(); ++i)
    outcomes[i] = simulate(i % laws_.size(), random);
  std::ranges::sort(outcomes);
  const auto count = static_cast<double>(outcomes.size());
  double sum = 0;
  for (std::size_t i = 0; i < outcomes.size(); ++i)
    sum += std::abs(outcomes[i] - y) -
           outcomes[i] * (2 * static_cast<double>(i) + 1 - count) / (count - 1);
  return sum / count;
}

}  // namespace hfhr::prediction
