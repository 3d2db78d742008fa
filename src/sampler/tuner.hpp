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
};

/// The friction and α of a self-tuned run, in which the step size is 1 and `scale` holds the units.
Dynamics tuned_dynamics(Scheme scheme, PosteriorTraits traits);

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
        std::size_t width, std::size_t warmup);

  /// Learns from the gradient at `point` in the warm-up step `index`, and sets `chains.scale`.
  void observe(ChainBlock<Real>& chains, const Lanes<Real>& point, const Lanes<Real>& precision,
               std::size_t index);

  /// In warm-up, at each check of the chains: what `forget` goes back to.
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

  Limits limits_at(std::size_t index) const;
  static void steer(Steering& steering, double force_change, double work, const Limits& limits);

  /// What each family adds to the v of its members.
  Lanes<Real> family_floors() const;

  std::vector<std::size_t> families_;
  std::vector<Real> family_sizes_;
  double target_curvature_;
  double largest_step_;
  double largest_early_step_;
  std::size_t warmup_;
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
