#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "engine/posterior_gradient.hpp"
#include "engine/whitening.hpp"
#include "fitting/plan.hpp"
#include "sampler/adam.hpp"
#include "sampler/chain_block.hpp"
#include "sampler/tuner.hpp"

namespace hfhr::fitting {

/// Takes one block of networks through the warm start, warm-up and sampling. One thread keeps a
/// block for many steps, so its state stays in that core's cache.
template <class Real>
class NetworkBlock {
 public:
  NetworkBlock(const Plan& plan, engine::Engine<Real> engine, const engine::Whitening& whitening,
               sampler::BlockId id);

  void take_tick(std::size_t tick);

  /// Writes the records of the first `count` chains.
  void write_records(std::size_t count, float* records) const;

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
  }

 private:
  struct Status {
    double first_energy = 0;
    std::uint32_t warmup_recoveries = 0;
    std::uint32_t recoveries = 0;
    std::uint32_t diverged = 0;
    std::uint32_t was_observed = 1;
  };

  support::Lanes<Real> weights() const;
  void draw_start();
  void take_warm_start_step(std::size_t index);
  void begin_sampling();
  void take_step(std::size_t index);
  void check_fixed_step();
  void check_tuned(std::size_t index);
  void recover(std::size_t lane, bool warming);

  const Plan& plan_;
  const engine::Whitening& whitening_;
  sampler::ChainBlock<Real> chains_;
  engine::PosteriorGradient<Real> posterior_;
  sampler::Adam<Real> adam_;
  sampler::Tuner<Real> tuner_;

  support::Lanes<Status> status_;
  support::Lanes<double> energies_;
  sampler::RollbackBuffer<Real> earlier_q_;
  sampler::RollbackBuffer<double> earlier_energies_;
};

extern template class NetworkBlock<float>;
extern template class NetworkBlock<double>;

}  // namespace hfhr::fitting
