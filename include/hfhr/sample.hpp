#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "hfhr/fit.hpp"

namespace hfhr {

/// The sampler options of `hfhr sample`. What is left empty takes its default.
struct SampleSettings {
  std::string sampler;
  std::optional<double> step_size;
  std::optional<double> gamma;
  std::optional<double> alpha;
  std::optional<std::int64_t> chains;
  std::optional<std::int64_t> warmup;
  std::optional<std::int64_t> steps;
  std::optional<std::int64_t> seed;
  /// One by default. With more, your function is called from several threads at once.
  std::optional<std::int64_t> threads;
  /// For `sample_chains`: the steps from one draw to the next.
  std::optional<std::int64_t> thin;
};

/// Returns the log density at `q`, and writes the gradient of that. Where either is not finite, the
/// chain turns back.
using DensityFunction =
    std::function<double(std::span<const double> q, std::span<double> gradient)>;

struct Chains {
  std::span<const double> draw(std::size_t chain, std::size_t index) const {
    return std::span(draws).subspan((chain * draws_per_chain + index) * dimension, dimension);
  }

  std::size_t chains = 0;
  std::size_t draws_per_chain = 0;
  std::size_t dimension = 0;
  /// [chain][draw][coordinate]
  std::vector<double> draws;
  /// [chain][draw]. The divergences are those since the draw before.
  std::vector<double> log_densities, step_sizes, divergences;
  /// For each coordinate. The effective size is the lesser of the bulk's and the tails'.
  std::vector<double> r_hat, ess;
  Fit::Verdict verdict;
};

/// Samples a density, from one start or from one for each chain. By default 8 chains tune
/// themselves for 1,000 steps, and then take 4,000. Throws InputError, what `density` throws, or
/// SamplingError if a given step size diverges.
Chains sample_chains(const DensityFunction& density, const std::vector<double>& start,
                     const SampleSettings& settings = {});
Chains sample_chains(const DensityFunction& density, const std::vector<std::vector<double>>& starts,
                     const SampleSettings& settings = {});

/// Writes ∇f(q), for the density exp(−f).
using GradientFunction = std::function<void(std::span<const double> q, std::span<double> gradient)>;

/// Runs chains from `start`, and returns where each ends: [chain][coordinate].
/// Throws InputError or SamplingError.
std::vector<std::vector<double>> sample(const GradientFunction& gradient,
                                        const std::vector<double>& start,
                                        const SampleSettings& settings = {});

}  // namespace hfhr
