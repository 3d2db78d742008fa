#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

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
};

/// Writes ∇f(q), for the density exp(−f).
using GradientFunction = std::function<void(std::span<const double> q, std::span<double> gradient)>;

/// Runs chains from `start`, and returns where each ends: [chain][coordinate].
/// Throws InputError or SamplingError.
std::vector<std::vector<double>> sample(const GradientFunction& gradient,
                                        const std::vector<double>& start,
                                        const SampleSettings& settings = {});

}  // namespace hfhr
