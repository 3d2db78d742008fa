#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "features/problem.hpp"

namespace hfhr::features {

/// Rows of the table, ascending.
struct Split {
  std::vector<std::size_t> train;
  std::vector<std::size_t> test;
};

/// Seeded, stratified, and never through a group. Every class keeps a training row. If the rows
/// have times, it holds out the latest instead.
Split hold_out(const Problem& problem, double test_fraction, std::uint64_t seed);

/// Like `hold_out`; every row is held out exactly once. With times, the folds roll forward.
std::vector<Split> make_folds(const Problem& problem, std::size_t folds, std::uint64_t seed);

}  // namespace hfhr::features
