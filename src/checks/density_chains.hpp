#pragma once

// The verdict on chains of any density.

#include <cstddef>
#include <span>
#include <string>

#include "checks/verdict.hpp"
#include "diagnostics/convergence.hpp"

namespace hfhr::checks {

struct ChainRecord {
  std::size_t chains = 0;
  /// [chain][draw][quantity]
  std::span<const double> draws;
  std::size_t quantities = 0;
  /// [stretch of a chain][coordinate]: the means of (q − a fixed point)·∇f, which is 1 under the
  /// density.
  std::span<const double> virials;
  std::size_t coordinates = 0;
  /// Of all chains after warm-up: the steps, those that diverged, and those of them at which the
  /// density was not finite.
  std::size_t steps = 0;
  std::size_t divergences = 0;
  std::size_t not_finite = 0;
  /// Of the log density in one step, beyond what its gradient accounts for.
  double unexplained_change = 0;
  bool is_tuned = true;
  /// Whether the quantities only sum the coordinates up, for an optimizer.
  bool is_summary = false;
};

struct ChainVerdict {
  Verdict verdict;
  /// For each quantity, from at most some thousands of its draws.
  std::vector<diagnostics::Convergence> convergence;
};

ChainVerdict judge_chains(const ChainRecord& record);

}  // namespace hfhr::checks
