#pragma once

#include <cstddef>
#include <vector>

#include "sampler/chain_block.hpp"
#include "sampler/steering.hpp"

namespace hfhr::sampler {

/// A gradient, where it was taken, and the prior's curvature there.
template <class Real>
struct Evaluation {
  const Lanes<Real>& point;
  const Lanes<Real>& gradient;
  const Lanes<Real>& precision;
};

/// Sets each chain's scale to c/√v during warm-up. v is a running mean of g², whose expectation is
/// the diagonal of the Hessian, and c is the step size that Steering chooses.
template <class Real>
class Tuner {
 public:
  /// `family_of` numbers each coordinate's family, from 0: those that could take each other's
  /// roles.
  Tuner(const Dynamics& dynamics, PosteriorTraits traits, std::vector<std::size_t> family_of,
        std::size_t width);

  /// Learns from the step `index`, and sets `chains.scale`.
  void observe(ChainBlock<Real>& chains, Evaluation<Real> seen, std::size_t index,
               const Moment& now);

  /// While it tunes, at each check of the chains: what `forget` goes back to.
  void remember(const ChainBlock<Real>& chains);
  /// Unlearns what a chain's blow-up taught.
  void forget(ChainBlock<Real>& chains, std::size_t lane);

  /// Shortens the steps of a chain that blew up and was put back. In warm-up they can grow again.
  void cut(ChainBlock<Real>& chains, std::size_t lane);

  template <class Visit>
  void visit_state(Visit& visit) {
    visit(mean_square);
    visit(last_point);
    visit(last_gradient);
    steering.visit_state(visit);
    earlier_mean_square_.visit_state(visit);
    earlier_scale_.visit_state(visit);
    steering.visit_earlier_state(visit);
  }

  std::vector<std::size_t> families;
  /// The share of the sum of its members' v that each family adds to theirs.
  std::vector<double> family_shares;
  /// v, which estimates the curvature along each coordinate.
  Lanes<Real> mean_square;
  Lanes<Real> last_point;
  Lanes<Real> last_gradient;
  Steering steering;

 private:
  RollbackBuffer<Real> earlier_mean_square_{mean_square};
  RollbackBuffer<Real> earlier_scale_{mean_square};
};

}  // namespace hfhr::sampler
