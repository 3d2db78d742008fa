#include "sampler/steering.hpp"

#include <algorithm>
#include <cmath>

namespace hfhr::sampler {
namespace {

// The square of the step size is about the curvature of a single coordinate. This bound keeps the
// bias of a well-conditioned posterior's variances near 1% for hfhr, and 5% for the others.
// Where it binds the data say little, and chains mix quickly, so Gibbs steps get a wide margin
// cheaply. So do separable classes, whose chains cross flat ground and then meet a spike.
double largest_step(const Dynamics& dynamics, PosteriorTraits traits) {
  const double largest = traits.gibbs_scales                         ? 0.06
                         : traits.saturates && traits.standard_prior ? 0.15
                                                                     : 0.3;
  return dynamics.scheme == Scheme::kUld ? std::min(largest, std::sqrt(dynamics.gamma / 10))
                                         : largest;
}

// A coordinate that has met no force yet may be a very stiff one, above all at the start on many
// rows. So its step is at most this many times the steered one.
constexpr double kMostPriorLead = 10;

// In a small model, such as a linear one, each scale rules whole outputs, and meets steeper walls.
double prior_share(std::size_t dimension) {
  return std::clamp(static_cast<double>(dimension) / 400, 0.5, 1.0);
}

// The curvature at which the scheme is safely stable, and inflates the variance of the stiffest
// direction by about a third at most.
double target_curvature(const Dynamics& dynamics, PosteriorTraits traits) {
  const double alpha = has_alpha(dynamics.scheme) ? dynamics.alpha : 0;
  double target = traits.saturates && !traits.standard_prior ? 0.12 : 0.35;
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
  if (traits.standard_prior && !traits.small_batches)
    return {scheme, 1, 0.015, traits.minibatches ? 0.5 : 0.1};
  if (traits.minibatches) return {scheme, 1, 0.01, 1};
  return traits.saturates ? Dynamics{scheme, 1, 0.01, 0.5} : Dynamics{scheme, 1, 0.003, 0.1};
}

// With a standard prior there is more friction, so the heat of the long steps is soon gone. Until
// then it would count against the rows, and a higher power of the likelihood makes up for that.
Warmup tuned_warmup(PosteriorTraits traits) {
  if (!traits.standard_prior) return Warmup::plain({250, 0.15});
  return Warmup::plain({40, 0.08, {.power = traits.minibatches ? 1.35 : 1.15}});
}

Steering::Steering(const Dynamics& dynamics, PosteriorTraits traits, std::size_t dimension,
                   std::size_t width)
    : dimension_(dimension),
      target_curvature_(target_curvature(dynamics, traits)),
      largest_step_(largest_step(dynamics, traits)),
      largest_early_step_(largest_step(dynamics, {})),
      loosest_work_(traits.minibatches ? 25 : 12),
      prior_step_(traits.standard_prior ? prior_share(dimension) * largest_step_ : 0),
      states_(1, width, {.step_size = traits.standard_prior ? 1e-3 : 1e-4}) {}

// The memory lengthens as the chain settles.
double Steering::newest_share(std::size_t index) {
  return std::max(0.003, 1 / (1 + static_cast<double>(index) / 3));
}

template <class Real>
Lanes<Real> Steering::by_lane() const {
  Lanes<Real> values(kRescalingRows, states_.width());
  for (std::size_t lane = 0; lane < values.width(); ++lane) {
    values[kStepSize][lane] = static_cast<Real>(step_size(lane));
    values[kPriorFactor][lane] = static_cast<Real>(
        prior_step_ > 0 ? std::pow(std::max(step_size(lane) / prior_step_, 1 / kMostPriorLead), 2)
                        : 1);
  }
  return values;
}

template <class Real>
void Steering::learn(const Lanes<Real>& seen, const Moment& now) {
  const Limits limits = limits_at(now);
  for (std::size_t lane = 0; lane < seen.width(); ++lane) {
    // A scale times a weight is a saddle, along which the work cancels and says nothing.
    steer(states_[0][lane], seen[kForceChange][lane],
          prior_step_ > 0 ? limits.work : seen[kWork][lane], limits);
  }
}

void Steering::forget_last_point() {
  for (std::size_t lane = 0; lane < states_.width(); ++lane) states_[0][lane].has_last = 0;
}

Steering::Limits Steering::limits_at(const Moment& now) const {
  // Few coordinates have few flat directions, so more of the sum is the stiffest one's.
  const double by_dimension = std::clamp(static_cast<double>(dimension_) / 250, 0.5, 6.0);
  const auto loosen = [&](double limit, double factor) {
    return limit * std::pow(factor, now.looseness);
  };
  return {
      .curvature = loosen(target_curvature_, 2),
      .work = prior_step_ > 0 ? loosen(2 * by_dimension, loosest_work_) : loosen(1.5, 9),
      .step_size = loosen(largest_step_, largest_early_step_ / largest_step_),
      // It falls, so that the step size that is frozen reflects many steps and not the last few.
      .gain = std::max(0.002, 0.5 / now.settling) + 0.02 * now.left};
}

void Steering::steer(State& steering, double force_change, double work,
                     const Limits& limits) const {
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
  const double before = steering.step_size;
  steering.step_size =
      std::min(limits.step_size,
               steering.step_size * std::clamp(std::pow(allowed_ratio, limits.gain), 0.9, 1.15));
  // Learned scales give the curvature brief spikes. The change of force goes with the fourth power
  // of the step, so a cut has dealt with that much.
  if (prior_step_ > 0)
    steering.force_change *= std::pow(std::min(1.0, steering.step_size / before), 4);
}

void Steering::cut(std::size_t lane) {
  State& state = states_[0][lane];
  state = {.step_size = kCut * state.step_size, .caution = std::max(0.1, 0.9 * state.caution)};
}

template Lanes<float> Steering::by_lane() const;
template Lanes<double> Steering::by_lane() const;
template void Steering::learn(const Lanes<float>&, const Moment&);
template void Steering::learn(const Lanes<double>&, const Moment&);

}  // namespace hfhr::sampler
