#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "engine/schedule.hpp"
#include "engine/whitening.hpp"
#include "models/adaptive_prior.hpp"
#include "models/prior.hpp"
#include "sampler/chain_block.hpp"

namespace hfhr::engine {

/// A model and its prior, as all blocks share them.
struct Parameterisation {
  models::Architecture architecture;
  std::size_t rows = 0;
  /// The inputs' second moments, or nothing if they are not whitened.
  std::vector<double> moments;
  /// A few rows on which the hidden units are measured, or none if the layers that read those
  /// units are not whitened.
  models::Rows probe;
  // The prior is one of these two.
  std::vector<models::PriorGroup> groups;
  std::optional<models::AdaptivePrior> adaptive_prior;

  /// How much of the prior the engine adds to a batch.
  double prior_share(Batch batch) const {
    return groups.empty() ? 0 : 1 / static_cast<double>(batch.count);
  }
};

template <class Real>
struct Revision {
  std::size_t step;
  bool whitens;
  /// The tuner's estimate, along each coordinate. It must follow a coordinate that is rescaled.
  Lanes<Real>& curvature;
  /// Where the chains are, and then every other point that is kept.
  std::span<Lanes<Real>* const> points;
};

/// The map from what a block of chains moves to its networks' weights, with the prior.
///
/// A gradient comes back in two stages: one for each batch, and one for an estimate that is made of
/// those. Each kind of coordinates decides how much it does in which.
template <class Real>
class Coordinates {
 public:
  Coordinates(const Parameterisation& shared, sampler::BlockId id)
      : model(shared), weight_precision(shared.architecture.parameters(), id.width) {}
  virtual ~Coordinates() = default;

  /// Turns a start that was drawn without whitening into coordinates.
  virtual void start_at(Lanes<Real>& /*point*/) {}
  virtual const Lanes<Real>& weights_at(const Lanes<Real>& point) = 0;

  /// The first stage, from the engine's gradient at the last `weights_at`.
  virtual void finish_batch(Lanes<Real>& /*gradient*/) const {}
  /// The second. It may spoil `estimate`, and adds to `energy` what the engine left out.
  virtual void finish_gradient(Lanes<Real>& estimate, Lanes<Real>& gradient,
                               std::span<double> energy) = 0;

  /// The part of the last gradient that the tuner looks at.
  virtual const Lanes<Real>& tuned_part(const Lanes<Real>& gradient) const { return gradient; }
  /// The prior's curvature along each coordinate.
  virtual const Lanes<Real>& precision() const { return weight_precision; }

  /// Every kCheckEvery steps, it may change the precisions. It may change the coordinates too, and
  /// then rewrites the points and returns true.
  virtual bool revise(const Revision<Real>& now) = 0;
  /// What a checkpoint must hold besides `weight_precision`.
  virtual void visit_state(const std::function<void(Lanes<Real>&)>& /*visit*/) {}

  const Parameterisation& model;
  /// Of the part of the prior that the engine adds, which is that of `model.groups`.
  Lanes<Real> weight_precision;
  Whitening<Real> whitening;
  /// For each coordinate: those that share a prior are exchangeable, and of one family.
  std::vector<std::size_t> families;
};

template <class Real>
using CoordinatesPointer = std::unique_ptr<Coordinates<Real>>;

template <class Real>
CoordinatesPointer<Real> plain_coordinates(const Parameterisation& model, sampler::BlockId id);
template <class Real>
CoordinatesPointer<Real> adaptive_coordinates(const Parameterisation& model, sampler::BlockId id);

/// `model` must outlive them.
template <class Real>
CoordinatesPointer<Real> make_coordinates(const Parameterisation& model, sampler::BlockId id) {
  return (model.adaptive_prior ? adaptive_coordinates<Real> : plain_coordinates<Real>)(model, id);
}

}  // namespace hfhr::engine
