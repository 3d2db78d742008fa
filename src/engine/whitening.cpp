#include "engine/whitening.hpp"

#include <algorithm>

#include "support/cholesky.hpp"

namespace hfhr::engine {

std::vector<double> second_moments(const models::Rows& rows, std::size_t most) {
  const std::size_t size = rows.numbers + 1;
  const std::size_t count = std::min(most, rows.size());
  std::vector<double> moments(size * size);
  std::vector<double> row(size, 1);
  for (std::size_t r = 0; r < count; ++r) {
    std::copy_n(rows.inputs(r * rows.size() / count, 1).x, rows.numbers, row.begin() + 1);
    for (std::size_t i = 0; i < size; ++i) {
      const double share = row[i] / static_cast<double>(count);
#pragma omp simd
      for (std::size_t j = 0; j <= i; ++j) moments[i * size + j] += share * row[j];
    }
  }
  return moments;
}

// Cholesky's factor is unique, so a checkpoint's coordinates mean the same to every later build.
template <class Real>
Whitening<Real>::Whitening(const models::Layer& layer, const models::Rows& rows)
    : units_{layer, layer.outputs, rows.numbers},
      factor_(units_.size() * units_.size(), 1),
      inverse_(factor_) {
  std::vector<double> factor = second_moments(rows, rows.size());
  // A direction of less variance than the ridge is taken to be ruled by the prior.
  support::cholesky(factor, units_.size(), 1 / static_cast<double>(rows.size()));
  std::ranges::copy(factor, factor_.data());
  std::ranges::copy(support::invert_triangle(factor, units_.size()), inverse_.data());
}

template class Whitening<float>;
template class Whitening<double>;

}  // namespace hfhr::engine
