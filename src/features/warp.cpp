#include "features/warp.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numbers>

#include "features/gaussian_process.hpp"
#include "features/ridge.hpp"
#include "support/normal.hpp"
#include "support/statistics.hpp"

namespace hfhr::features {
namespace {

// With so many, the kinks of a logarithm cost about 0.003 nats.
constexpr std::size_t kPieces = 32;

// An increasing function of the target, and the range over which it is followed. Beyond that the
// warp goes straight on, so a row far from the training rows gets no exponentially large mean.
struct Transform {
  std::function<double(double)> transform;
  double first;
  double last;
};

double box_cox(double value, double power) {
  return power == 0 ? std::log(value) : std::pow(value, power) / power;
}

// For a long right tail. `gap` is from the origin to the smallest value.
void add_powers(double smallest, double largest, double gap, std::vector<Transform>& candidates,
                std::initializer_list<double> powers = {0.0, 0.25, 0.5, 0.75}) {
  if (!(gap > 0 && std::isfinite(gap))) return;
  for (const double power : powers) {
    candidates.push_back({[=](double y) { return box_cox(y - smallest + gap, power); },
                          smallest - gap / 2, largest + (largest - smallest) / 4});
  }
}

std::vector<Transform> candidates_for(const std::vector<double>& values, double least, double most,
                                      bool has_power_laws) {
  const double smallest = std::ranges::min(values);
  const double largest = std::ranges::max(values);
  const double median = support::sample_quantile(values, 0.5);
  std::vector<Transform> candidates;
  std::vector<Transform> mirrored;
  add_powers(smallest, largest, smallest - least, candidates);
  if (has_power_laws) add_powers(smallest, largest, smallest - least, candidates, {-0.2, -0.4});
  add_powers(-largest, -smallest, most - largest, mirrored);
  for (const double share : {0.03, 0.2, 1.0}) {
    add_powers(smallest, largest, share * (median - smallest), candidates);
    add_powers(-largest, -smallest, share * (largest - median), mirrored);
  }
  for (const Transform& one : mirrored)
    candidates.push_back({[=](double y) { return -one.transform(-y); }, -one.last, -one.first});
  // For values that crowd against both bounds.
  for (const double share : {0.0, 0.01, 0.1}) {
    const double low = least - share * (most - least);
    const double high = most + share * (most - least);
    if (!(std::isfinite(high - low) && low < smallest && largest < high)) continue;
    for (const double power : {0.0, 0.25, 0.5}) {
      candidates.push_back(
          {[=](double y) { return box_cox(y - low, power) - box_cox(high - y, power); },
           (low + smallest) / 2, (high + largest) / 2});
    }
  }
  // For two long tails.
  const double bulk =
      support::sample_quantile(values, 0.75) - support::sample_quantile(values, 0.25);
  for (const double width : {0.25 * bulk, bulk}) {
    if (width > 0)
      candidates.push_back(
          {[=](double y) { return std::asinh((y - median) / width); }, smallest, largest});
  }
  return candidates;
}

// From the target to its transform, with knots that are evenly spaced in the latter. It is empty if
// doubles cannot tell the knots apart.
support::Curve straighten(const Transform& candidate) {
  support::Curve curve{{candidate.first}, {candidate.transform(candidate.first)}};
  const double rise = (candidate.transform(candidate.last) - curve.y[0]) / kPieces;
  for (std::size_t piece = 1; piece <= kPieces; ++piece) {
    const double goal = curve.y[0] + static_cast<double>(piece) * rise;
    double low = curve.x.back();
    double high = candidate.last;
    for (int turn = 0; turn < 60; ++turn)
      (candidate.transform((low + high) / 2) < goal ? low : high) = (low + high) / 2;
    if (!(high > curve.x.back() && goal > curve.y.back() && std::isfinite(goal))) return {};
    curve.x.push_back(high);
    curve.y.push_back(goal);
  }
  return curve;
}

// The log likelihood of a linear model of censored values, at the fit that EM finds. Each censored
// value of `z` becomes what that fit expects it to be.
double censored_likelihood(const Ridge& ridge, const std::vector<float>& sides,
                           std::vector<double>& z) {
  const std::vector<double> limits = z;
  double sd = std::sqrt(support::variance(z));
  double log_likelihood = 0;
  for (int turn = 0; turn < 10; ++turn) {
    const std::vector<double> residuals = ridge.residuals(z);
    double squares = log_likelihood = 0;
    for (std::size_t i = 0; i < z.size(); ++i) {
      const double mean = z[i] - residuals[i];
      const double deviate = (limits[i] - mean) / sd;
      if (sides[i] == 0) {
        squares += deviate * deviate;
        log_likelihood -= deviate * deviate / 2 + std::log(sd);
        continue;
      }
      const double edge = std::min(20.0, sides[i] * deviate);
      const double tail = std::erfc(edge / std::numbers::sqrt2) / 2;
      const double hazard = std::exp(-edge * edge / 2 - support::kLogRootTwoPi) / tail;
      z[i] = mean + sides[i] * sd * hazard;
      squares += 1 + edge * hazard;
      log_likelihood += std::log(tail);
    }
    sd *= std::sqrt(squares / static_cast<double>(z.size()));
  }
  return log_likelihood;
}

// `evidence_for` may change its argument.
support::Curve likeliest_warp(const std::vector<Transform>& candidates,
                              const std::vector<double>& values, const std::vector<float>& sides,
                              double least_gain,
                              const std::function<double(std::vector<double>&)>& evidence_for) {
  std::vector<double> z = values;
  // The target's own scale extrapolates best, so it is given up only for a clear gain.
  double best =
      evidence_for(z) + least_gain + 0.01 * static_cast<double>(std::ranges::count(sides, 0));
  support::Curve chosen;
  for (const Transform& candidate : candidates) {
    support::Curve curve = straighten(candidate);
    if (curve.empty()) continue;
    double log_jacobian = 0;
    for (std::size_t i = 0; i < values.size(); ++i) {
      z[i] = curve.extended(values[i]);
      if (sides[i] == 0) log_jacobian += std::log(curve.slope(curve.piece_at(values[i])));
    }
    const double evidence = evidence_for(z) + log_jacobian;
    if (!(evidence > best)) continue;

    const double mean = support::mean(z);
    const double sd = std::sqrt(support::variance(z));
    for (double& knot : curve.y) knot = (knot - mean) / sd;
    // Values that span hundreds of powers of ten can leave knots that a float cannot hold.
    if (!(curve.y.back() - curve.y.front() < 1e30) ||
        std::ranges::adjacent_find(curve.y, std::greater_equal()) != curve.y.end())
      continue;
    best = evidence;
    chosen = curve.inverse();
  }
  return chosen;
}

}  // namespace

support::Curve choose_warp(const models::Rows& rows, const std::vector<std::size_t>& plain_inputs,
                           const std::vector<double>& values, const std::vector<float>& sides,
                           double least, double most, bool has_power_laws) {
  constexpr std::size_t kMostRowsToBend = 300;
  constexpr std::size_t kMostInputsToBend = 20;
  const Ridge ridge(rows, support::ranks_of(values));
  const bool is_censored = std::ranges::count(sides, 0) < std::ssize(sides);
  const std::vector<Transform> candidates = candidates_for(values, least, most, has_power_laws);
  support::Curve for_a_line =
      likeliest_warp(candidates, values, sides, 4, [&](std::vector<double>& z) {
        return is_censored ? censored_likelihood(ridge, sides, z) : ridge.log_evidence(z);
      });
  if (is_censored || rows.size() > kMostRowsToBend || rows.lookups > 0 || plain_inputs.empty() ||
      plain_inputs.size() > kMostInputsToBend)
    return for_a_line;

  std::vector<std::vector<double>> inputs(plain_inputs.size());
  for (std::size_t k = 0; k < inputs.size(); ++k) {
    for (std::size_t row = 0; row < rows.size(); ++row)
      inputs[k].push_back(rows.inputs(row, 1).x[plain_inputs[k]]);
  }
  // Each way of writing the target has a noise of its own, so it may take the better of two fits.
  std::vector<GaussianProcess> fits{{inputs, values}};
  if (!for_a_line.empty()) {
    std::vector<double> z = values;
    std::ranges::transform(z, z.begin(), [to_latent = for_a_line.inverse()](double y) {
      return to_latent.extended(y);
    });
    fits.emplace_back(inputs, z);
  }
  return likeliest_warp(candidates, values, sides, 2, [&](std::vector<double>& z) {
    return std::max(fits.front()(z), fits.back()(z));
  });
}

}  // namespace hfhr::features
