#include "prediction/distribution.hpp"

#include <algorithm>
#include <boost/math/quadrature/gauss.hpp>
#include <cmath>
#include <random>

#include "support/normal.hpp"

namespace hfhr::prediction {

Distribution::Distribution(const LatentMixture& latent, Weights weights,
                           const models::TargetShape& shape)
    : latent_(latent), weights_(weights), shape_(shape), summary_(summarise(latent, weights)) {
  double lower_heaps = 0;
  for (std::size_t j = 0; j < latent.heaps; ++j) {
    const double value = shape.heaps[j];
    heaps_.push_back({value, average(weights, latent.heap_share + j * latent.draws),
                      lower_heaps + latent_tail(latent, weights, shape.latent_of(value), -1)});
    lower_heaps += heaps_.back().share;
  }
}

// The nearer tail is known to more digits.
double Distribution::score_at(double z, float side) const {
  const double tail = latent_tail(latent_, weights_, z, side) / summary_.share;
  return -side * support::normal_quantile(std::clamp(tail, 1e-20, 1 - 1e-9));
}

// On the scale of normal quantiles the distribution function is nearly straight, so the line
// through the two nearest points comes close. A bracket catches the steps that overshoot.
double Distribution::latent_quantile(double level, double tolerance) {
  const double goal = support::normal_quantile(level);
  // Cantelli's inequality bounds every quantile.
  double low = summary_.mean - 1.01 * summary_.sd * std::sqrt((1 - level) / level);
  double high = summary_.mean + 1.01 * summary_.sd * std::sqrt(level / (1 - level));
  for (int turn = 0;; ++turn) {
    Point nearest{summary_.mean, 0};
    double slope = summary_.width;
    double nearest_miss = HUGE_VAL;
    double second_miss = HUGE_VAL;
    Point second{};
    for (const Point& point : points_) {
      if (point.score < goal) low = std::max(low, point.z);
      if (point.score > goal) high = std::min(high, point.z);
      const double miss = std::abs(point.score - goal);
      if (miss < nearest_miss) {
        second = std::exchange(nearest, point);
        second_miss = std::exchange(nearest_miss, miss);
      } else if (miss < second_miss) {
        second = point;
        second_miss = miss;
      }
    }
    if (std::isfinite(second_miss)) slope = (nearest.z - second.z) / (nearest.score - second.score);
    double z = nearest.z + slope * (goal - nearest.score);
    const bool is_inside = z >= low && z <= high;
    if (nearest_miss <= tolerance) return is_inside && second_miss < 0.5 ? z : nearest.z;
    if (!is_inside || turn % 5 == 4) z = (low + high) / 2;
    if (turn == 100 || !(high - low > 2e-7 * std::abs(z))) return z;
    points_.push_back({z, score_at(z, level > 0.5 ? 1 : -1)});
  }
}

double Distribution::quantile(double level, double tolerance) {
  double lower_heaps = 0;
  for (const Heap& heap : heaps_) {
    if (level <= heap.below) {
      // A heap at the lower bound takes in all that is below it.
      if (heap.value == shape_.least) return heap.value;
      break;
    }
    if (level <= heap.below + heap.share || heap.value == shape_.most) return heap.value;
    lower_heaps += heap.share;
  }
  const double within = std::clamp((level - lower_heaps) / summary_.share, 1e-7, 1 - 1e-7);
  return shape_.value_of(latent_quantile(within, tolerance));
}

std::vector<double> Distribution::quantiles(std::span<const double> levels) {
  std::vector<double> values;
  values.reserve(levels.size());
  for (const double level : levels) values.push_back(quantile(level, 2e-4));
  return values;
}

double Distribution::tail(double y, float side) const {
  const double edge = shape_.edge_of(y, side);
  if (std::isinf(edge)) return edge * side > 0 ? 0 : 1;
  double sum = latent_tail(latent_, weights_, edge, side);
  for (const Heap& heap : heaps_) sum += side * (heap.value - y) > 0 ? heap.share : 0;
  return std::min(sum, 1.0);
}

std::pair<double, double> Distribution::cumulative(double y) const {
  if (y < shape_.least) return {0, 0};
  if (y > shape_.most) return {1, 1};
  const models::Target target = shape_.target_of(y);
  double below = latent_tail(latent_, weights_, target.low, -1);
  double through =
      target.high > target.low ? latent_tail(latent_, weights_, target.high, -1) : below;
  for (const Heap& heap : heaps_) {
    below += heap.value < y ? heap.share : 0;
    through += heap.value <= y ? heap.share : 0;
  }
  return {std::min(below, 1.0), std::min(through, 1.0)};
}

// It is twice the integral of the pinball loss over the levels, which puts the nodes where the
// probability is. Only a few wide steps are too rough for that, and they can be summed instead.
double Distribution::crps(double y, std::pair<double, double> cumulative) {
  constexpr double kFewSteps = 40;
  if (const double step = shape_.step; step > 0) {
    const double first = quantile(1e-3, 0.1);
    const double last = quantile(1 - 1e-3, 0.1);
    if (const double count = std::round((last - first) / step); count <= kFewSteps) {
      double sum = std::max({0.0, first - y, y - last});
      for (int i = 0; i < static_cast<int>(count); ++i) {
        const double value = shape_.value_of(shape_.latent_of(first + i * step));
        const double below = this->cumulative(value).second;
        const double before_y = std::clamp(y - value, 0.0, step);
        sum += before_y * below * below + (step - before_y) * (1 - below) * (1 - below);
      }
      return sum;
    }
  }
  using Rule = boost::math::quadrature::gauss<double, 20>;
  const auto pinball = [&](double level) {
    const double miss = y - quantile(level, 0.03);
    return std::max(level * miss, (level - 1) * miss);
  };
  const auto over = [&](double first, double end) {
    return end - first > 1e-5 ? Rule::integrate(pinball, first, end) : 0;
  };
  const double lower = over(0, cumulative.first);
  return 2 * (lower + over(cumulative.second, 1));
}

double Distribution::simulate(std::size_t draw, support::Random& random) const {
  // The heaps' shares follow the components'.
  const std::size_t part = pick_by_share(latent_.share + draw, latent_.components + latent_.heaps,
                                         latent_.draws, random);
  if (part >= latent_.components) return shape_.heaps[part - latent_.components];
  const double noise = latent_.degrees != nullptr
                           ? std::student_t_distribution<double>(latent_.degrees[draw])(random)
                           : std::normal_distribution<double>()(random);
  const std::size_t at = part * latent_.draws + draw;
  return shape_.value_of(latent_.mean[at] + latent_.scale[at] * noise);
}

std::size_t pick_by_share(const float* shares, std::size_t count, std::size_t stride,
                          support::Random& random) {
  std::size_t k = 0;
  for (double left = random.uniform(); k + 1 < count && left > shares[k * stride]; ++k)
    left -= shares[k * stride];
  return k;
}

}  // namespace hfhr::prediction
