#pragma once

#include <optional>
#include <string>
#include <vector>

#include "fitting/context.hpp"
#include "study/curves.hpp"
#include "study/search.hpp"

namespace hfhr::study {

struct CompareSettings {
  /// What all curves share. Its sampler, step size, γ and α are not used.
  Settings common;
  std::vector<std::string> samplers{"uld", "hfhr"};
  std::vector<double> step_sizes;
  std::vector<double> gammas;
  std::vector<double> alphas;
  bool tune = false;
  std::optional<std::int64_t> repeats, split_seed;
  std::optional<double> goal;
};

struct Comparison {
  /// With what all curves share resolved.
  CompareSettings settings;
  std::vector<std::string> reading;
  Race race;
  std::optional<Search> search;
};

/// Runs every combination of the lists, writes the folder, and returns what to print.
/// Throws SamplingError, after writing, only if every curve diverged.
std::string compare(const CompareSettings& settings, fitting::Context& context);

/// Writes the results to `folder`, and returns what to print.
std::string write_comparison(const Comparison& comparison, const std::string& folder);

}  // namespace hfhr::study
