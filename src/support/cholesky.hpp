#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <vector>

namespace hfhr::support {

/// Replaces the lower triangle of a square matrix A, stored by rows, by the L with
/// L·Lᵀ = A + ridge·I. A may be singular if the ridge is positive.
inline void cholesky(std::span<double> square, std::size_t size, double ridge) {
  for (std::size_t i = 0; i < size; ++i) {
    double* const row = &square[i * size];
    for (std::size_t j = 0; j <= i; ++j) {
      const double* const above = &square[j * size];
      double known = 0;
#pragma omp simd reduction(+ : known)
      for (std::size_t k = 0; k < j; ++k) known += row[k] * above[k];
      row[j] =
          j < i ? (row[j] - known) / above[j] : std::sqrt(std::max(0.0, row[j] - known) + ridge);
    }
  }
}

/// The inverse of a lower triangle that is stored as a square by rows.
inline std::vector<double> invert_triangle(std::span<const double> lower, std::size_t size) {
  std::vector<double> inverse(size * size);
  for (std::size_t i = 0; i < size; ++i) {
    double* const row = &inverse[i * size];
    row[i] = 1 / lower[i * size + i];
    for (std::size_t k = 0; k < i; ++k) {
      const double factor = lower[i * size + k] * row[i];
      const double* const above = &inverse[k * size];
#pragma omp simd
      for (std::size_t j = 0; j <= k; ++j) row[j] -= factor * above[j];
    }
  }
  return inverse;
}

}  // namespace hfhr::support
