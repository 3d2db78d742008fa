#pragma once

// When a run has done enough. But for the time limit, this depends on the chains and the training
// rows alone, so a run stops at the same step on any threads and after any interruption.

#include <cstddef>
#include <span>

#include "fitting/plan.hpp"

namespace hfhr::fitting {

/// The NLL on new rows, from the training NLL of the chains' networks together and the mean of
/// their own.
double review_of(const Plan& plan, double pooled_nll, double single_nll);

/// What one chain's network loses on some rows, in nats in all.
struct ChainLoss {
  /// Takes in a row, by its log density under this network and under those of all chains.
  void add(double own, double pooled, double weight);

  double nll = 0;
  /// On the rows that it has given up, and the others have not.
  double on_lost_rows = 0;
};

/// The chains that fit so many rows, or a few of them, far worse than the others do.
std::vector<bool> find_stranded(const std::vector<ChainLoss>& chains, double rows);

/// The warm-up that the fit seems to need, given its reviews so far. Once the fit has settled, it
/// leaves room for no more than the closing phases.
std::size_t needed_warmup(std::span<const double> nlls, const Recipe& recipe);

/// The plan's lengths, cut so that at most `affordable` more steps follow `step`, as far as that
/// leaves a draw.
Lengths cut_to(const Plan& plan, std::size_t step, std::size_t affordable);

}  // namespace hfhr::fitting
