#include "engine/whitening.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace hfhr::engine {
namespace {

// The lower triangle of the mean of (1, x)·(1, x)ᵀ.
std::vector<double> second_moments(std::span<const float> x, std::size_t size) {
  const std::size_t rows = x.size() / (size - 1);
  std::vector<double> moments(size * size);
  std::vector<double> row(size, 1);
  for (std::size_t r = 0; r < rows; ++r) {
    std::copy_n(&x[r * (size - 1)], size - 1, &row[1]);
    for (std::size_t i = 0; i < size; ++i) {
      const double share = row[i] / static_cast<double>(rows);
      for (std::size_t j = 0; j <= i; ++j) moments[i * size + j] += share * row[j];
    }
  }
  return moments;
}

}  // namespace

// Cholesky's factor is unique, so a checkpoint's coordinates mean the same to every later build.
Whitening::Whitening(const models::Layer& layer, std::span<const float> x, double ridge)
    : layer_(layer), factor_(second_moments(x, layer.inputs + 1)), inverse_(factor_.size()) {
  const std::size_t size = layer.inputs + 1;
  for (std::size_t i = 0; i < size; ++i) {
    double* const row = &factor_[i * size];
    for (std::size_t j = 0; j <= i; ++j) {
      for (std::size_t k = 0; k < j; ++k) row[j] -= row[k] * factor_[j * size + k];
      row[j] = j < i ? row[j] / factor_[j * size + j] : std::sqrt(std::max(0.0, row[j]) + ridge);
    }
    for (std::size_t j = 0; j <= i; ++j) {
      double sum = i == j ? 1 : 0;
      for (std::size_t k = j; k < i; ++k) sum -= row[k] * inverse_[k * size + j];
      inverse_[i * size + j] = sum / row[i];
    }
  }
}

template <bool Transposed, class Real>
void Whitening::multiply(const std::vector<double>& triangle, support::Lanes<Real>& values) const {
  using Vector = std::array<Real, support::kLaneMultiple>;
  const std::size_t size = layer_.inputs + 1;
  const std::vector<Real> matrix(triangle.begin(), triangle.end());
  std::vector<Vector> before(size);
  for (std::size_t unit = 0; unit < layer_.outputs; ++unit) {
    const auto row_of = [&](std::size_t i) {
      return values[i == 0 ? layer_.biases + unit : layer_.weights + unit * layer_.inputs + i - 1];
    };
    for (std::size_t first = 0; first < values.width(); first += support::kLaneMultiple) {
      for (std::size_t i = 0; i < size; ++i)
        std::copy_n(row_of(i) + first, support::kLaneMultiple, before[i].begin());
      for (std::size_t i = 0; i < size; ++i) {
        Vector sum{};
        for (std::size_t j = Transposed ? 0 : i; j < (Transposed ? i + 1 : size); ++j) {
          const Real factor = matrix[Transposed ? i * size + j : j * size + i];
#pragma GCC unroll 8
          for (std::size_t lane = 0; lane < sum.size(); ++lane)
            sum[lane] += factor * before[j][lane];
        }
        std::ranges::copy(sum, row_of(i) + first);
      }
    }
  }
}

template void Whitening::multiply<false>(const std::vector<double>&, support::Lanes<float>&) const;
template void Whitening::multiply<true>(const std::vector<double>&, support::Lanes<float>&) const;
template void Whitening::multiply<false>(const std::vector<double>&, support::Lanes<double>&) const;
template void Whitening::multiply<true>(const std::vector<double>&, support::Lanes<double>&) const;

}  // namespace hfhr::engine
