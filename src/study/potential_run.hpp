#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "models/potential.hpp"
#include "sampler/chain_block.hpp"
#include "sampler/tuner.hpp"
#include "support/thread_pool.hpp"

namespace hfhr::study {

struct PotentialRunPlan {
  sampler::Dynamics dynamics;
  std::size_t chains = 0;
  /// Where every chain starts, with p = 0.
  std::vector<double> start;
  std::uint64_t seed = 1;
  /// The first steps, in which the sampler tunes itself. With none, the scheme is as published.
  std::size_t tuning_steps = 0;
};

/// Many chains on an analytic potential, in double precision.
class PotentialRun {
 public:
  PotentialRun(models::Potential potential, PotentialRunPlan plan, support::ThreadPool& pool);

  void advance(std::size_t steps);

  /// Whether any chain has met a force that a stable one cannot.
  bool diverged() const;
  /// Whether the force pulls nearly all chains one way, when in equilibrium its mean is 0. False if
  /// there are too few chains to tell.
  bool is_still_falling() const;

  std::size_t chains() const { return plan_.chains; }
  std::size_t dimension() const { return potential_.dimension; }
  /// One coordinate of every chain.
  std::vector<double> coordinate(std::size_t index) const;
  /// [chain][coordinate]
  std::vector<std::vector<double>> positions() const;
  /// The chains' mean of q·∇f(q), which is exactly the dimension under exp(−f).
  double virial() const;

 private:
  struct Block {
    sampler::ChainBlock<double> chains;
    sampler::Tuner<double> tuner;
    std::size_t used = 0;  ///< lanes
    bool diverged = false;
  };

  void advance_block(Block& block, std::size_t first, std::size_t end) const;
  /// One coordinate of q, p or g, from every chain.
  std::vector<double> gather(support::Lanes<double> sampler::ChainBlock<double>::*state,
                             std::size_t index) const;

  models::Potential potential_;
  PotentialRunPlan plan_;
  support::ThreadPool& pool_;
  std::vector<Block> blocks_;
  double force_limit_ = 0;
  std::size_t step_ = 0;
};

}  // namespace hfhr::study
