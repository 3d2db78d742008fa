#pragma once

#include <cstddef>

#include "sampler/rollback.hpp"
#include "sampler/scheme.hpp"
#include "sampler/warmup.hpp"

namespace hfhr::sampler {

using support::Lanes;

/// What kind of posterior is being sampled.
struct PosteriorTraits {
  /// Its gradients are noisy.
  bool minibatches = false;
  /// It is flat between steep walls, as a classifier's is, so its mean curvature understates them.
  bool saturates = false;
  /// Its prior's scales are learned, so its curvature goes on changing after warm-up.
  bool gibbs_scales = false;
  /// Its prior is about standard normal in the sampled coordinates. The tuner then looks at the
  /// likelihood's gradient alone, and what the rows leave free moves at a pace of its own.
  bool standard_prior = false;
  /// Its batches are small, so the noise of its gradients is what limits a step.
  bool small_batches = false;
};

/// The friction and α of a self-tuned run, in which the step size is 1 and `scale` holds the units.
Dynamics tuned_dynamics(Scheme scheme, PosteriorTraits traits);

Warmup tuned_warmup(PosteriorTraits traits);

/// An idle ReLU unit feels only its prior, so its own v would let it race. When it then meets the
/// data it hits a wall, and the chain heats up. Its busy siblings know how steep that wall is.
inline constexpr double kShareOfFamily = 0.3;

/// The rows of what Steering and a pass over the coordinates tell each other.
enum RescalingRow : std::size_t {
  kStepSize,
  kPriorFactor,
  kForceChange,  ///< a result: |scale · Δg|², with the scale as it was
  kWork,         ///< a result: Δg · Δq
  kRescalingRows
};

/// Each chain's step size. It is steered so that the curvature seen along the chain's own path,
/// |scale·Δg|²/(Δg·Δq), stays at a level that the scheme integrates well.
///
/// Most of warm-up takes longer steps than that. Their bias does not matter, as no draw is kept,
/// and they bring a network to its equilibrium in half the time.
class Steering {
 public:
  /// What a blow-up leaves of the step size.
  static constexpr double kCut = 0.7;

  Steering(const Dynamics& dynamics, PosteriorTraits traits, std::size_t dimension,
           std::size_t width);

  /// The share of the gradient of the step `index` in the running mean of squares.
  static double newest_share(std::size_t index);
  /// What a pass over the coordinates needs; see RescalingRow.
  template <class Real>
  Lanes<Real> by_lane() const;
  /// Takes the results of that pass.
  template <class Real>
  void learn(const Lanes<Real>& seen, const Moment& now);

  double step_size(std::size_t lane) const { return states_[0][lane].step_size; }

  /// The last point cannot be compared with the next, as the coordinates have changed.
  void forget_last_point();
  void remember() { earlier_.remember(states_); }
  void forget(std::size_t lane) { earlier_.put_back(states_, lane); }
  void cut(std::size_t lane);

  template <class Visit>
  void visit_state(Visit& visit) {
    visit(states_);
  }
  template <class Visit>
  void visit_earlier_state(Visit& visit) {
    earlier_.visit_state(visit);
  }

 private:
  struct State {
    double step_size = 1e-4;
    double caution = 1;  ///< the share of the usual curvature that this chain aims at
    double force_change = 0;
    double work = 0;
    double has_last = 0;
  };

  /// What the step size is steered by in one step of warm-up.
  struct Limits {
    double curvature;
    double work;
    double step_size;
    double gain;
  };

  Limits limits_at(const Moment& now) const;
  void steer(State& steering, double force_change, double work, const Limits& limits) const;

  std::size_t dimension_;
  double target_curvature_;
  double largest_step_;
  double largest_early_step_;
  /// How many times as much work the long steps may do under a standard prior. Much of what is
  /// measured on minibatches is their noise.
  double loosest_work_;
  /// The step size of a coordinate that only the prior holds, or 0 if it has none of its own.
  double prior_step_;
  Lanes<State> states_;
  RollbackBuffer<State> earlier_{states_};
};

}  // namespace hfhr::sampler
