#pragma once

#include <cstddef>
#include <functional>
#include <span>

#include "models/architecture.hpp"
#include "models/rows.hpp"
#include "support/lanes.hpp"

namespace hfhr::engine {

using support::Lanes;

/// Asks for the gradient of a share of the negative log posterior: the negative log-likelihood
/// summed over some rows, plus prior_share · Σ precision·q²/2.
template <class Real>
struct Query {
  const Lanes<Real>& q;
  const Lanes<Real>& precision;
  double prior_share;
  std::size_t first_row;
  std::size_t rows;
  Lanes<Real>& gradient;
  /// If not empty, receives each lane's value of the function.
  std::span<double> energy;
  /// Whether a mixture counts a far target as if it were only Mixture::kPulledIn scales away.
  bool pulls_in_targets = false;
};

/// Supplies gradients to one block of chains. All else about sampling is the same for each engine.
template <class Real>
using Engine = std::function<void(const Query<Real>&)>;

}  // namespace hfhr::engine
