#pragma once

#include <cmath>
#include <cstddef>
#include <vector>

namespace hfhr::diagnostics {

/// Rank-normalised split R-hat and effective sample sizes, as defined by Vehtari, Gelman, Simpson,
/// Carpenter and Bürkner (2021). NaN with fewer than four draws a chain, or for a constant.
struct Convergence {
  double r_hat = NAN;
  double ess_bulk = NAN;
  double ess_tail = NAN;
};

/// `values` is [draw][chain].
Convergence convergence_of(const std::vector<double>& values, std::size_t chains);

}  // namespace hfhr::diagnostics
