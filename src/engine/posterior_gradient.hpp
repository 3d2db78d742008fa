#pragma once

#include <utility>
#include <vector>

#include "engine/coordinates.hpp"

namespace hfhr::engine {

/// The gradient of a block's negative log posterior, from the training rows whole or in batches.
///
/// From the batch k of K, the plain estimate is K·gₖ. The anchored one is K·(gₖ − aₖ) + Σ a, where
/// the aₖ are the batches' gradients at a recent point (SVRG). Both are unbiased, and the noise of
/// the second comes only from how the batches differ in their change since the anchor.
template <class Real>
class PosteriorGradient {
 public:
  PosteriorGradient(Engine<Real> engine, CoordinatesPointer<Real> map, std::size_t batches)
      : coordinates(std::move(map)),
        engine_(std::move(engine)),
        estimate_(coordinates->weight_precision) {
    if (batches > 1) at_anchor.assign(batches + 1, estimate_);
  }

  void operator()(const Lanes<Real>& point, const Estimate& how, Lanes<Real>& gradient,
                  std::span<double> energy) {
    differentiate(coordinates->weights_at(point), how.batch, estimate_, energy);
    for (double& value : energy) value *= static_cast<double>(how.batch.count);
    Real* const g = estimate_.data();
    const auto count = static_cast<Real>(how.batch.count);
    const auto power = static_cast<Real>(how.power);
    const std::size_t size = estimate_.size();
    if (how.is_anchored) {
      const Real* const before = at_anchor[how.batch.index].data();
      const Real* const sum = at_anchor.back().data();
#pragma omp simd
      for (std::size_t i = 0; i < size; ++i) g[i] = (count * (g[i] - before[i]) + sum[i]) * power;
    } else if (count * power != 1) {
#pragma omp simd
      for (std::size_t i = 0; i < size; ++i) g[i] *= count * power;
    }
    coordinates->finish_gradient(estimate_, gradient, energy);
  }

  /// Moves the anchor to `point`, in all lanes or in one.
  void anchor(const Lanes<Real>& point, std::optional<std::size_t> lane = {}) {
    if (at_anchor.empty()) return;
    const Lanes<Real>& weights = coordinates->weights_at(point);
    at_anchor.back().fill(0);
    for (Batch batch{0, at_anchor.size() - 1}; batch.index < batch.count; ++batch.index) {
      differentiate(weights, batch, lane ? estimate_ : at_anchor[batch.index], {});
      if (lane) at_anchor[batch.index].copy_lane(*lane, estimate_);
      at_anchor.back() += at_anchor[batch.index];
    }
  }

  CoordinatesPointer<Real> coordinates;
  /// Each aₖ, and then their sum. Empty without batches.
  std::vector<Lanes<Real>> at_anchor;

 private:
  void differentiate(const Lanes<Real>& weights, Batch batch, Lanes<Real>& gradient,
                     std::span<double> energy) {
    const Parameterisation& model = coordinates->model;
    engine_({weights, coordinates->weight_precision, model.prior_share(batch),
             batch.first_of(model.rows), batch.size_of(model.rows), gradient, energy,
             batch.pulls_in_targets});
    coordinates->finish_batch(gradient);
  }

  Engine<Real> engine_;
  Lanes<Real> estimate_;
};

}  // namespace hfhr::engine
