#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "engine/group_scales.hpp"
#include "engine/triangle.hpp"

namespace hfhr::engine {

/// What a block of chains moves under the adaptive prior: the prior's standard normal variables,
/// with those of the layers that read the inputs whitened.
///
/// Such a unit's variables u meet the curvature h·S·C·S + I, where C is the inputs' second moments,
/// S their scales and h the curvature along the bias. With that factored as L·D·Lᵀ, the coordinates
/// are u·L, in which a diagonal preconditioner is enough. S and h are each chain's own.
template <class Real>
class AdaptiveCoordinates {
 public:
  /// `moments` is C, or empty for no whitening. It and the prior must outlive this object.
  AdaptiveCoordinates(const models::AdaptivePrior& prior, const models::Architecture& architecture,
                      std::span<const double> moments, std::size_t width);

  const Lanes<Real>& weights_at(const Lanes<Real>& point);

  /// From the likelihood's gradient by the last `weights_at` to the posterior's by the coordinates.
  /// Adds the prior to `energy`, unless that is empty.
  void pull_back(const Lanes<Real>& by_weights, Lanes<Real>& gradient, std::span<double> energy);
  /// The likelihood's part of the last `pull_back`.
  const Lanes<Real>& likelihood_gradient() const { return likelihood_gradient_; }
  /// The prior's curvature along each coordinate.
  const Lanes<Real>& precision() const { return precision_; }

  const models::AdaptivePrior& prior() const { return prior_; }
  const std::vector<Whitened<Real>>& whitened() const { return whitened_; }

  /// Whitens for the scales of the last `weights_at`, given the likelihood's curvature along each
  /// coordinate. Each of `points` is rewritten in the new coordinates.
  void whiten(const Lanes<Real>& curvature, std::span<Lanes<Real>* const> points);

  template <class Visit>
  void visit_state(Visit& visit) {
    for (Whitened<Real>& whitened : whitened_) visit(whitened.inverse);
    visit(precision_);
  }

 private:
  std::vector<double> factor_for(const Units& units, const Lanes<Real>& curvature,
                                 std::size_t lane) const;
  void multiply_by_inverse(Lanes<Real>& values, bool transposed) const;

  const models::AdaptivePrior& prior_;
  std::span<const double> moments_;
  std::vector<Whitened<Real>> whitened_;
  GroupScales<Real> scales_;
  Lanes<Real> normals_;
  Lanes<Real> weights_;
  Lanes<Real> likelihood_gradient_;
  Lanes<Real> precision_;
};

extern template class AdaptiveCoordinates<float>;
extern template class AdaptiveCoordinates<double>;

}  // namespace hfhr::engine
