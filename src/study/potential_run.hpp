#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "models/potential.hpp"
#include "sampler/chain_block.hpp"
#include "support/thread_pool.hpp"

namespace hfhr::study {

struct PotentialRunPlan {
  sampler::Dynamics dynamics;
  std::size_t chains = 0;
  /// Where every chain starts, with p = 0.
  std::vector<double> start;
  std::uint64_t seed = 1;
};

/// Many chains of a published scheme on an analytic potential, in double precision.
class PotentialRun {
 public:
  PotentialRun(models::Potential potential, PotentialRunPlan plan, support::ThreadPool& pool);

  void advance(std::size_t steps);

  /// Whether any chain has met a force that a stable one cannot.
  bool diverged() const;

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
    std::size_t used = 0;  ///< lanes
    bool diverged = false;
  };

  void advance_block(Block& block, std::size_t first, std::size_t end) const;

  models::Potential potential_;
  PotentialRunPlan plan_;
  support::ThreadPool& pool_;
  std::vector<Block> blocks_;
  double force_limit_ = 0;
  std::size_t step_ = 0;
};

}  // namespace hfhr::study
