#pragma once

#include <cstddef>
#include <cstdint>

#include "engine/torch_backend.hpp"
#include "fitting/start.hpp"
#include "sampler/adam.hpp"

namespace hfhr::fitting {

/// Takes one block of networks through the warm start, warm-up and sampling. One thread keeps a
/// block for many steps, so its state stays in that core's cache.
template <class Real>
class NetworkBlock {
 public:
  /// If the backend has a device, that takes the steps, and the host sees the chains only at its
  /// checks. The plan and the model must outlive the block.
  NetworkBlock(const Plan& plan, const engine::Parameterisation& model,
               const engine::Backend<Real>& backend, sampler::BlockId id,
               std::span<const features::Sinusoid> cycles = {});

  void take_tick(std::size_t tick);

  /// Writes the records of the first `count` chains.
  void write_records(std::size_t count, float* records);

  /// The order is part of the checkpoint's format.
  template <class Visit>
  void visit_state(Visit& visit) {
    chains_.visit_state(visit);
    visit(coordinates_.weight_precision);
    for (support::Lanes<Real>& gradient : posterior_.at_anchor) visit(gradient);
    adam_.visit_state(visit);
    tuner_.visit_state(visit);
    earlier_q_.visit_state(visit);
    earlier_energies_.visit_state(visit);
    visit(status_);
    coordinates_.visit_state(visit);
  }
  /// After that has changed it.
  void note_new_state() { has_intervened_ = true; }

 private:
  struct Status {
    double first_energy = 0;
    std::uint32_t warmup_recoveries = 0;
    std::uint32_t recoveries = 0;
    std::uint32_t diverged = 0;
    std::uint32_t was_observed = 1;
  };

  void take_warm_start_step(std::size_t index);
  void begin_sampling();
  void take_step(std::size_t index);
  void step_on_host(const engine::StepOrder& order);
  void step_on_device(const engine::StepOrder& order);
  void revise_coordinates(const engine::StepOrder& order);
  void check_fixed_step();
  void check_tuned(const engine::StepOrder& order);
  void recover(std::size_t lane, std::size_t index);

  const Plan& plan_;
  engine::Backend<Real> backend_;
  engine::PosteriorGradient<Real> posterior_;
  engine::Coordinates<Real>& coordinates_;
  sampler::ChainBlock<Real> chains_;
  sampler::Adam<Real> adam_;
  sampler::Tuner<Real> tuner_;

  std::unique_ptr<engine::DeviceChains> device_;
  /// Whether the host has changed the chains since the device last had them.
  bool has_intervened_ = true;

  support::Lanes<Status> status_;
  support::Lanes<double> energies_;
  sampler::RollbackBuffer<Real> earlier_q_;
  sampler::RollbackBuffer<double> earlier_energies_;
};

}  // namespace hfhr::fitting
