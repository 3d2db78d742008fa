#pragma once

#include <cstddef>
#include <vector>

#include "sampler/chain_block.hpp"
#include "sampler/rollback.hpp"

namespace hfhr::sampler {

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
};

/// The friction and α of a self-tuned run, in which the step size is 1 and `scale` holds the units.
Dynamics tuned_dynamics(Scheme scheme, PosteriorTraits traits);

/// The shortest warm-up whose steps begin to tighten no sooner than `step`.
std::size_t warmup_closing_from(std::size_t step);

/// Sets each chain's scale to c/√v during warm-up. v is a running mean of g², whose expectation is
/// the diagonal of the Hessian. The step size c is steered so that the curvature seen along the
/// chain's own path, |scale·Δg|²/(Δg·Δq), stays at a level that the scheme integrates well.
///
/// Most of warm-up takes longer steps than that. Their bias does not matter, as no draw is kept,
/// and they bring a network to its equilibrium in half the time.
template <class Real>
class Tuner {
 public:
  /// `families` numbers each coordinate's family, from 0: those that could take each other's roles.
  Tuner(const Dynamics& dynamics, PosteriorTraits traits, std::vector<std::size_t> families,
        std::size_t width);

  struct Sighting {
    const Lanes<Real>& point;
    const Lanes<Real>& gradient;
    /// The prior's.
    const Lanes<Real>& precision;
  };

  /// Learns from the step `index` of `warmup`, and sets `chains.scale`.
  void observe(ChainBlock<Real>& chains, Sighting seen, std::size_t index, std::size_t warmup);

  /// v, which estimates the curvature along each coordinate.
  const Lanes<Real>& curvature() const { return mean_square_; }
  /// The last point cannot be compared with the next, as the coordinates have changed.
  void forget_last_point();

  /// While it tunes, at each check of the chains: what `forget` goes back to.
  void remember(const ChainBlock<Real>& chains);
  /// Unlearns what a chain's blow-up taught.
  void forget(ChainBlock<Real>& chains, std::size_t lane);

  /// Shortens the steps of a chain that blew up and was put back. In warm-up they can grow again.
  void cut(ChainBlock<Real>& chains, std::size_t lane);

  double step_size(std::size_t lane) const { return steering_[0][lane].step_size; }

  template <class Visit>
  void visit_state(Visit& visit) {
    visit(mean_square_);
    visit(last_point_);
    visit(last_gradient_);
    visit(steering_);
    earlier_mean_square_.visit_state(visit);
    earlier_scale_.visit_state(visit);
    earlier_steering_.visit_state(visit);
  }

 private:
  struct Steering {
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

  Limits limits_at(std::size_t index, std::size_t warmup) const;
  static void steer(Steering& steering, double force_change, double work, const Limits& limits);

  std::vector<std::size_t> families_;
  /// The share of the sum of its members' v that each family adds to theirs.
  std::vector<double> family_shares_;
  double target_curvature_;
  double largest_step_;
  double largest_early_step_;
  /// The step size of a coordinate that only the prior holds, or 0 if it has none of its own.
  double prior_step_;
  double least_stretch_;
  Lanes<Real> mean_square_;
  Lanes<Real> last_point_;
  Lanes<Real> last_gradient_;
  Lanes<Steering> steering_;
  RollbackBuffer<Real> earlier_mean_square_{mean_square_};
  RollbackBuffer<Real> earlier_scale_{mean_square_};
  RollbackBuffer<Steering> earlier_steering_{steering_};
};

extern template class Tuner<float>;
extern template class Tuner<double>;

}  // namespace hfhr::sampler
