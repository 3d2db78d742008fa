#pragma once

#include <cstddef>
#include <vector>

#include "models/architecture.hpp"

namespace hfhr::models {

enum class Prior { kAdaptive, kHierarchical, kNormal };
inline constexpr support::Names<Prior, 3> kPriors{{"adaptive", "hierarchical", "normal"}};

/// Parameters that are N(0, 1/τ) with one precision τ.
struct PriorGroup {
  std::size_t first = 0;
  std::size_t count = 0;
  std::size_t stride = 1;
  /// τ if it is fixed, and else its first value.
  double precision = 1;
  /// If positive, τ is unknown and Gamma(shape, rate).
  double shape = 0;
  double rate = 0;

  bool is_learned() const { return shape > 0; }
  std::size_t member(std::size_t i) const { return first + i * stride; }
};

/// The normal or hierarchical prior. Every parameter is in exactly one group. `scale` multiplies
/// the spread of weights and biases.
std::vector<PriorGroup> prior_groups(const Architecture& architecture, Prior prior, double scale);

}  // namespace hfhr::models
