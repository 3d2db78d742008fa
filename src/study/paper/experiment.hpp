#pragma once

// The experiments of Li, Zha and Tao (2022). docs/reproduction.md states what each one chooses
// where the paper is silent.

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "report/chart.hpp"
#include "support/thread_pool.hpp"

namespace hfhr::study::paper {

struct Lab {
  /// Small enough to take a second or so, and too small to judge a claim by.
  bool quick = false;
  std::uint64_t seed = 1;
  std::string parkinsons;
  support::ThreadPool& pool;
  /// Takes the share of the experiment that is done.
  std::function<void(double)> progress;
};

struct Claim {
  std::string claim;
  std::string measured;
  std::string verdict;
};

inline std::string verdict_of(bool holds) { return holds ? "reproduced" : "not reproduced"; }

struct Outcome {
  std::vector<Claim> claims;
  std::string csv;
  std::vector<report::Chart> charts;
};

Outcome bnn(const Lab& lab);
Outcome potentials(const Lab& lab);
Outcome complexity(const Lab& lab);
Outcome dimension(const Lab& lab);
Outcome midpoint(const Lab& lab);
Outcome friction(const Lab& lab);
Outcome conditioning(const Lab& lab);

}  // namespace hfhr::study::paper
