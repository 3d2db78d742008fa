#include "prediction/quantiles.hpp"

#include <algorithm>
#include <boost/math/quadrature/gauss.hpp>
#include <cmath>

#include "support/normal.hpp"

namespace hfhr::prediction {
namespace {

// The width of the mixture's bulk. Its standard deviation can be all in the tails.
double bulk_width(const Moments& moments) {
  return std::hypot(std::sqrt(moments.epistemic_variance), moments.mean_scale);
}

}  // namespace

// On the scale of normal quantiles the distribution function is nearly straight, so the secant
// method needs about five evaluations. A bracket catches the steps that overshoot.
double quantile(const Mixture& mixture, const Moments& moments, double level) {
  const double side = level > 0.5 ? 1 : -1;  // The nearer tail is known to more digits.
  const double goal = support::normal_quantile(level);
  const auto miss_at = [&](double x) {
    const double tail =
        std::clamp(tail_probability(mixture, x, static_cast<float>(side)), 1e-20, 1 - 1e-9);
    return -side * support::normal_quantile(tail) - goal;
  };
  // Cantelli's inequality bounds every quantile.
  const double spread = 1.01 * std::sqrt(moments.epistemic_variance + moments.aleatoric_variance);
  double low = moments.mean - spread * std::sqrt((1 - level) / level);
  double high = moments.mean + spread * std::sqrt(level / (1 - level));
  double slope = 1 / bulk_width(moments);
  double x = std::clamp(moments.mean + goal / slope, low, high);
  double miss = miss_at(x);
  for (int turn = 0; turn < 100 && std::abs(miss) > 1e-5 && high - low > 2e-7 * std::abs(x);
       ++turn) {
    (miss < 0 ? low : high) = x;
    double next = x - miss / slope;
    if (!(next > low && next < high) || turn % 6 == 5) next = (low + high) / 2;
    const double next_miss = miss_at(next);
    slope = (next_miss - miss) / (next - x);
    x = next;
    miss = next_miss;
  }
  return x;
}

// x = mean + width·sinh(u) puts most nodes in the bulk and still reaches far into heavy tails.
double crps(const Mixture& mixture, const Moments& moments, double y) {
  using Rule = boost::math::quadrature::gauss<double, 15>;
  constexpr double kReach = 3.5;
  const double width = bulk_width(moments);
  const double split = std::asinh((y - moments.mean) / width);
  double total = 0;
  for (const float side : {-1.0F, 1.0F}) {
    const double start = side * split;
    const auto integrand = [&](double u) {
      return std::pow(tail_probability(mixture, moments.mean + side * width * std::sinh(u), side),
                      2) *
             std::cosh(u);
    };
    // Far from y on the other side of the bulk, the integrand's probability is 1.
    const double from = std::max(start, -2 * kReach);
    total += std::sinh(from) - std::sinh(start) +
             Rule::integrate(integrand, from, std::max(start + 1, kReach));
  }
  return width * total;
}

}  // namespace hfhr::prediction
