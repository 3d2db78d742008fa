#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "engine/engine.hpp"
#include "models/prior.hpp"
#include "sampler/chain_block.hpp"

namespace hfhr::engine {

/// The gradient of a block's negative log posterior: the prior's precisions, and the training rows
/// whole or in batches. Without prior groups it is the likelihood's alone.
///
/// With K batches, a call evaluates one batch k, chosen at random, and returns K·(gₖ − aₖ) + Σ a,
/// where the aₖ are the batches' gradients at a recent anchor point (SVRG). This is unbiased, and
/// its noise comes only from how the batches differ in their change since the anchor.
template <class Real>
class PosteriorGradient {
 public:
  PosteriorGradient(Engine<Real> engine, std::vector<models::PriorGroup> groups,
                    std::size_t parameters, std::size_t rows, std::size_t batches,
                    sampler::BlockId id);

  /// `evaluation` numbers the calls, and decides the batch for all chains alike.
  void operator()(const Lanes<Real>& q, std::uint64_t evaluation, Lanes<Real>& gradient,
                  std::span<double> energy);

  /// One batch's gradient times K, without the control variate: for an optimizer that moves fast.
  void plain(const Lanes<Real>& q, std::uint64_t evaluation, Lanes<Real>& gradient);

  /// Whether the anchor is due before the step `index`. It costs a pass over the rows, so this
  /// makes a step half as dear again.
  bool needs_anchor(std::size_t index) const { return batches_ > 1 && index % (2 * batches_) == 0; }
  /// Moves the anchor of some lanes to `q`.
  void anchor(const Lanes<Real>& q, std::size_t first_lane, std::size_t end_lane);

  /// Draws each learned precision from its conditional law: a Gibbs step.
  void redraw_precisions(const Lanes<Real>& q, std::uint64_t step, std::size_t lane);

  const Lanes<Real>& precision() const { return precision_; }

  // For a device that does the same on its own copies.
  std::size_t batches() const { return batches_; }
  std::size_t pick_batch(std::uint64_t evaluation) const;
  std::size_t first_row(std::size_t batch) const { return batch * rows_ / batches_; }
  double prior_share() const { return groups_.empty() ? 0 : 1 / static_cast<double>(batches_); }
  Lanes<Real>& at_anchor(std::size_t batch) { return at_anchor_[batch]; }
  Lanes<Real>& sum_at_anchor() { return sum_at_anchor_; }

  template <class Visit>
  void visit_state(Visit& visit) {
    visit(precision_);
    for (Lanes<Real>& gradient : at_anchor_) visit(gradient);
    visit(sum_at_anchor_);
  }

 private:
  void evaluate(const Lanes<Real>& q, std::size_t batch, Lanes<Real>& gradient,
                std::span<double> energy);
  void set_precision(const models::PriorGroup& group, std::size_t lane, double value);

  Engine<Real> engine_;
  std::vector<models::PriorGroup> groups_;
  std::size_t rows_;
  std::size_t batches_;
  sampler::BlockId id_;
  Lanes<Real> precision_;
  std::vector<Lanes<Real>> at_anchor_;
  Lanes<Real> sum_at_anchor_;
};

extern template class PosteriorGradient<float>;
extern template class PosteriorGradient<double>;

}  // namespace hfhr::engine
