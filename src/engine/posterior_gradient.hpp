#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "engine/engine.hpp"
#include "models/prior.hpp"
#include "sampler/chains.hpp"

namespace hfhr::engine {

/// The gradient of a block's negative log posterior: the prior's precisions, and the training rows
/// whole or in batches.
///
/// With K batches, a call evaluates one batch k, chosen at random, and returns
/// K·(gₖ − lastₖ) + Σ last, where lastₖ is that batch's previous gradient (SAGA). This is unbiased,
/// and its noise comes only from how far the chain has moved since.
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

  /// Evaluates every batch at `q`, as the control variate of the given lanes.
  void anchor(const Lanes<Real>& q, const std::vector<std::size_t>& lanes);

  /// Draws each learned precision from its conditional law: a Gibbs step.
  void redraw_precisions(const Lanes<Real>& q, std::uint64_t step, std::size_t lane);

  const Lanes<Real>& precision() const { return precision_; }

  template <class Visit>
  void visit_state(Visit& visit) {
    visit(precision_);
    for (Lanes<Real>& last : last_) visit(last);
    visit(sum_of_last_);
  }

 private:
  std::size_t pick_batch(std::uint64_t evaluation) const;
  void evaluate(const Lanes<Real>& q, std::size_t batch, Lanes<Real>& gradient,
                std::span<double> energy);
  void set_precision(const models::PriorGroup& group, std::size_t lane, double value);

  Engine<Real> engine_;
  std::vector<models::PriorGroup> groups_;
  std::size_t rows_;
  std::size_t batches_;
  sampler::BlockId id_;
  Lanes<Real> precision_;
  std::vector<Lanes<Real>> last_;
  /// In double, as it is kept up by differences for the whole run.
  Lanes<double> sum_of_last_;
};

extern template class PosteriorGradient<float>;
extern template class PosteriorGradient<double>;

}  // namespace hfhr::engine
