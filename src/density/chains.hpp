#pragma once

// Chains on a density of the caller's own.

#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "sampler/scheme.hpp"

namespace hfhr::density {

/// Gives the log density and its gradient at the points of all chains, each [chain][coordinate].
using Batch = std::function<void(std::span<const double> points, std::span<double> log_densities,
                                 std::span<double> gradients)>;

struct Task {
  Batch density;
  /// If not, the log densities that it gives mean nothing.
  bool gives_values = true;
  std::size_t chains = 1;
  /// [chain][coordinate]
  std::vector<double> starts;
  sampler::Scheme scheme = sampler::Scheme::kHfhr;
  /// With a step size the scheme runs as published.
  std::optional<double> step_size, gamma, alpha;
  std::size_t warmup = 0;
  std::size_t steps = 1;
  std::size_t thin = 1;
  std::uint64_t seed = 1;
};

struct Run {
  std::size_t chains = 0;
  std::size_t per_chain = 0;
  std::size_t dimension = 0;
  /// [chain][draw][coordinate]
  std::vector<double> draws;
  /// [chain][draw]. The divergences are those since the draw before.
  std::vector<double> log_densities, step_sizes, divergences;
  /// Of the divergences, those at which the density was not finite.
  std::size_t not_finite = 0;
  /// [stretch of a chain][coordinate]: the mean of (q − its mean)·∇f, which is 1 under the density.
  std::vector<double> virials;
  /// See checks::ChainRecord.
  double unexplained_change = 0;
};

/// Throws InputError if it finds no point near the starts at which the density is finite, and
/// SamplingError if a given step size diverges.
Run run_chains(const Task& task);

}  // namespace hfhr::density
