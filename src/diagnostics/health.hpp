#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "diagnostics/convergence.hpp"
#include "prediction/model.hpp"
#include "support/thread_pool.hpp"

namespace hfhr::diagnostics {

struct ChainHealth {
  double temperature = 0;
  double step_size = 0;
  /// The mean over draws and training rows.
  double log_likelihood = 0;
  std::size_t warmup_recoveries = 0;
  std::size_t recoveries = 0;
  /// Whether its steps are too short for it to explore.
  bool collapsed = false;
};

/// How far the draws can be trusted. Weights have so many symmetries that chains never agree on
/// them, so convergence is judged on what the networks compute.
struct Health {
  std::vector<ChainHealth> chains;
  std::size_t draws_per_chain = 0;
  /// NaN for a scheme without momentum.
  double temperature = NAN;
  double temperature_error = 0;
  Convergence log_likelihood;
  /// The median, and the worst, over a sample of training rows.
  Convergence typical_prediction;
  Convergence worst_prediction;
  /// The Monte Carlo error of a prediction as a share of the predictive spread, over those rows.
  double monte_carlo_error = NAN;
  /// The log-likelihood per row in the second half of the draws, less that in the first.
  double drift = 0;
  double drift_error = 0;

  bool chains_agree() const {
    return std::max(typical_prediction.r_hat, log_likelihood.r_hat) < 1.1;
  }
  std::size_t recoveries() const;
  std::size_t recovered_chains() const;
  std::size_t collapsed_chains() const;
};

Health assess(const prediction::Model& model, const features::Dataset& train, bool tuned,
              support::ThreadPool& pool);

/// The part of the Monte Carlo error that longer chains would remove: what the two halves of each
/// chain disagree by. It is a share of the predictive spread.
double sampling_error(const prediction::Model& model, const features::Dataset& train,
                      support::ThreadPool& pool);

/// Recoveries after warm-up, over all chains.
std::size_t count_recoveries(const prediction::Draws& draws);

struct Relevance {
  std::string column;
  /// The root mean square of the weights that leave the column's features.
  double weight_scale = 0;
};

/// Most relevant first.
std::vector<Relevance> relevance_of(const prediction::Model& model);

}  // namespace hfhr::diagnostics
