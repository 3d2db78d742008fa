#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "engine/torch_backend.hpp"
#include "fitting/plan.hpp"
#include "sampler/adam.hpp"
#include "sampler/chain_block.hpp"
#include "sampler/tuner.hpp"

namespace hfhr::fitting {

/// What all blocks need to know of the coordinates that they move in.
template <class Real>
struct Geometry {
  Geometry(const Plan& plan, const models::Rows& rows);

  // With the adaptive prior: the prior, and the inputs' second moments if they are whitened.
  std::optional<models::AdaptivePrior> adaptive_prior;
  std::vector<double> moments;
  // With another.
  std::vector<models::PriorGroup> groups;
  engine::Whitening<Real> whitening;
  /// For each coordinate: those that share a prior are exchangeable, and of one family.
  std::vector<std::size_t> families;
};

/// Takes one block of networks through the warm start, warm-up and sampling. One thread keeps a
/// block for many steps, so its state stays in that core's cache.
template <class Real>
class NetworkBlock {
 public:
  /// With `make_device`, a device takes the steps, and the host sees the chains only at its checks.
  NetworkBlock(const Plan& plan, engine::Engine<Real> engine, const Geometry<Real>& geometry,
               sampler::BlockId id, engine::DeviceMaker<Real> make_device = {});

  void take_tick(std::size_t tick);

  /// Writes the records of the first `count` chains.
  void write_records(std::size_t count, float* records);

  /// The order is part of the checkpoint's format.
  template <class Visit>
  void visit_state(Visit& visit) {
    chains_.visit_state(visit);
    posterior_.visit_state(visit);
    adam_.visit_state(visit);
    tuner_.visit_state(visit);
    earlier_q_.visit_state(visit);
    earlier_energies_.visit_state(visit);
    visit(status_);
    if (adaptive_) adaptive_->visit_state(visit);
  }

 private:
  struct Status {
    double first_energy = 0;
    std::uint32_t warmup_recoveries = 0;
    std::uint32_t recoveries = 0;
    std::uint32_t diverged = 0;
    std::uint32_t was_observed = 1;
  };

  /// Where `posterior_` is evaluated for a point of the chains.
  const support::Lanes<Real>& for_posterior(const support::Lanes<Real>& point);
  /// Sets `gradient` from evaluate(point of `posterior_`, gradient there).
  template <class Evaluate>
  void differentiate(const support::Lanes<Real>& point, support::Lanes<Real>& gradient,
                     std::span<double> energy, Evaluate evaluate);
  support::Lanes<Real> weights();
  void tune(const support::Lanes<Real>& point, std::size_t index);
  void whiten_again();
  void draw_start();
  void take_warm_start_step(std::size_t index);
  void begin_sampling();
  void take_step(std::size_t index);
  void step_on_host(const engine::StepOrder& order);
  void step_on_device(const engine::StepOrder& order);
  void check_fixed_step();
  void check_tuned(std::size_t index);
  void recover(std::size_t lane, bool warming);

  const Plan& plan_;
  const Geometry<Real>& geometry_;
  sampler::ChainBlock<Real> chains_;
  engine::PosteriorGradient<Real> posterior_;
  std::optional<engine::AdaptiveCoordinates<Real>> adaptive_;
  support::Lanes<Real> by_weights_;
  sampler::Adam<Real> adam_;
  sampler::Tuner<Real> tuner_;

  engine::DeviceMaker<Real> make_device_;
  std::unique_ptr<engine::DeviceChains> device_;
  /// Whether the host has changed the chains since the device last had them.
  bool has_intervened_ = true;

  support::Lanes<Status> status_;
  support::Lanes<double> energies_;
  sampler::RollbackBuffer<Real> earlier_q_;
  sampler::RollbackBuffer<double> earlier_energies_;
};

extern template struct Geometry<float>;
extern template struct Geometry<double>;
extern template class NetworkBlock<float>;
extern template class NetworkBlock<double>;

}  // namespace hfhr::fitting
