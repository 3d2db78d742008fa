#include "sampler/tuner.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

namespace hfhr::sampler {
namespace {

// The square of the step size is about the curvature of a single coordinate. This bound keeps the
// bias of a well-conditioned posterior's variances near 1% for hfhr, and 5% for the others.
// Where it binds the data say little, and chains mix quickly, so funnels get a wide margin cheaply.
double largest_step(const Dynamics& dynamics, PosteriorTraits traits) {
  const double largest = traits.gibbs_scales ? 0.06 : 0.3;
  return dynamics.scheme == Scheme::kUld ? std::min(largest, std::sqrt(dynamics.gamma / 10))
                                         : largest;
}

constexpr double kShareOfFamily = 0.3;

// The curvature at which the scheme is safely stable, and inflates the variance of the stiffest
// direction by about a third at most.
double target_curvature(const Dynamics& dynamics, PosteriorTraits traits) {
  const double alpha = has_alpha(dynamics.scheme) ? dynamics.alpha : 0;
  double target = traits.saturates ? 0.12 : 0.35;
  if (alpha > 0) target = std::min(target, 0.25 / alpha);
  if (dynamics.scheme == Scheme::kUld) target = std::min(target, dynamics.gamma / 2);
  if (dynamics.scheme == Scheme::kUla) target = std::min(target, 0.25);
  if (has_midpoint(dynamics.scheme)) target = std::min(target, std::sqrt(dynamics.gamma) + alpha);
  return target;
}

}  // namespace

// α damps each direction in proportion to its curvature. That is also how walls and the noise of
// minibatches heat it, so α takes their heat away without slowing the flat directions.
Dynamics tuned_dynamics(Scheme scheme, PosteriorTraits traits) {
  // KLMC heats a direction of curvature λ at the rate λ/2, which only friction can take away.
  if (scheme == Scheme::kUld) return {scheme, 1, 0.05, 0};
  if (traits.minibatches) return {scheme, 1, 0.01, 1};
  return traits.saturates ? Dynamics{scheme, 1, 0.01, 0.5} : Dynamics{scheme, 1, 0.003, 0.1};
}

template <class Real>
Tuner<Real>::Tuner(const Dynamics& dynamics, PosteriorTraits traits,
                   std::vector<std::size_t> families, std::size_t width, std::size_t warmup)
    : families_(std::move(families)),
      target_curvature_(target_curvature(dynamics, traits)),
      largest_step_(largest_step(dynamics, traits)),
      largest_early_step_(largest_step(dynamics, {})),
      warmup_(warmup),
      mean_square_(families_.size(), width),
      last_point_(mean_square_),
      last_gradient_(mean_square_),
      steering_(1, width) {
  for (const std::size_t family : families_) {
    family_sizes_.resize(std::max(family_sizes_.size(), family + 1));
    ++family_sizes_[family];
  }
}

// An idle ReLU unit feels only its prior, so its own v would let it race. When it then meets the
// data it hits a wall, and the chain heats up. Its busy siblings know how steep that wall is.
template <class Real>
Lanes<Real> Tuner<Real>::family_floors() const {
  Lanes<Real> floors(family_sizes_.size(), mean_square_.width());
  for (std::size_t i = 0; i < families_.size(); ++i) {
    const Real share = static_cast<Real>(kShareOfFamily) / family_sizes_[families_[i]];
    Real* const floor = floors[families_[i]];
    const Real* const v = mean_square_[i];
#pragma omp simd
    for (std::size_t lane = 0; lane < floors.width(); ++lane) floor[lane] += share * v[lane];
  }
  return floors;
}

template <class Real>
void Tuner<Real>::observe(ChainBlock<Real>& chains, const Lanes<Real>& point,
                          const Lanes<Real>& precision, std::size_t index) {
  const std::size_t width = point.width();
  std::vector<Real> force_change(width);
  std::vector<Real> work(width);
  std::vector<Real> step(width);
  for (std::size_t lane = 0; lane < width; ++lane) step[lane] = static_cast<Real>(step_size(lane));
  // The memory lengthens as the chain settles.
  const auto weight = static_cast<Real>(std::max(0.003, 1 / (1 + static_cast<double>(index) / 3)));
  const Lanes<Real> floors = family_floors();
  constexpr Real kMostGrowth = 1e4;
  for (std::size_t i = 0; i < point.rows(); ++i) {
    const Real* const q = point[i];
    const Real* const g = chains.g[i];
    const Real* const prior = precision[i];
    const Real* const floor = floors[families_[i]];
    const Real* const last_q = last_point_[i];
    const Real* const last_g = last_gradient_[i];
    Real* const v = mean_square_[i];
    Real* const scale = chains.scale[i];
#pragma omp simd
    for (std::size_t lane = 0; lane < width; ++lane) {
      const Real change = g[lane] - last_g[lane];
      force_change[lane] += (scale[lane] * change) * (scale[lane] * change);
      work[lane] += change * (q[lane] - last_q[lane]);
      // The bound keeps one freak gradient from freezing a coordinate.
      const Real bound = kMostGrowth * (v[lane] + prior[lane]);
      const Real square = g[lane] * g[lane];
      v[lane] += weight * ((square < bound ? square : bound) - v[lane]);
      scale[lane] = step[lane] / std::sqrt(v[lane] + prior[lane] + floor[lane]);
    }
  }
  last_point_ = point;
  last_gradient_ = chains.g;
  const Limits limits = limits_at(index);
  for (std::size_t lane = 0; lane < width; ++lane)
    steer(steering_[0][lane], force_change[lane], work[lane], limits);
}

template <class Real>
typename Tuner<Real>::Limits Tuner<Real>::limits_at(std::size_t index) const {
  const auto length = static_cast<double>(warmup_);
  const double left = length - static_cast<double>(index);
  // The limits tighten over one such stretch. In the last, the step settles and friction takes away
  // the heat of the long steps.
  const double stretch = std::max(250.0, 0.15 * length);
  const double looseness = std::clamp(left / stretch - 1, 0.0, 1.0);
  const auto loosen = [&](double limit, double factor) {
    return limit * std::pow(factor, looseness);
  };
  return {
      .curvature = loosen(target_curvature_, 2),
      .work = loosen(1.5, 9),
      .step_size = loosen(largest_step_, largest_early_step_ / largest_step_),
      // It falls, so that the step size that is frozen reflects many steps and not the last few.
      .gain = 0.002 + 0.02 * left / length};
}

template <class Real>
void Tuner<Real>::steer(Steering& steering, double force_change, double work,
                        const Limits& limits) {
  const bool usable = steering.has_last > 0 && std::isfinite(force_change + work);
  steering.has_last = 1;
  if (!usable) return;
  steering.force_change += 0.1 * (force_change - steering.force_change);
  steering.work += 0.1 * (std::abs(work) - steering.work);
  // The ratio is Σλ²/Σλ over the curvatures λ, in which many flat directions could hide a stiff
  // one. Bounding the denominator bounds Σλ², and so the largest.
  const double allowed_ratio = steering.force_change > 0 && steering.work > 0
                                   ? steering.caution * limits.curvature *
                                         std::min(steering.work, limits.work) /
                                         steering.force_change
                                   : 1e9;
  steering.step_size =
      std::min(limits.step_size,
               steering.step_size * std::clamp(std::pow(allowed_ratio, limits.gain), 0.9, 1.15));
}

template <class Real>
void Tuner<Real>::remember(const ChainBlock<Real>& chains) {
  earlier_mean_square_.remember(mean_square_);
  earlier_scale_.remember(chains.scale);
  earlier_steering_.remember(steering_);
}

template <class Real>
void Tuner<Real>::forget(ChainBlock<Real>& chains, std::size_t lane) {
  earlier_mean_square_.put_back(mean_square_, lane);
  earlier_scale_.put_back(chains.scale, lane);
  earlier_steering_.put_back(steering_, lane);
}

template <class Real>
void Tuner<Real>::cut(ChainBlock<Real>& chains, std::size_t lane) {
  constexpr double kCut = 0.7;
  Steering& steering = steering_[0][lane];
  steering = {.step_size = kCut * steering.step_size,
              .caution = std::max(0.1, 0.9 * steering.caution)};
  for (std::size_t i = 0; i < chains.scale.rows(); ++i)
    chains.scale[i][lane] *= static_cast<Real>(kCut);
}

template class Tuner<float>;
template class Tuner<double>;

}  // namespace hfhr::sampler
