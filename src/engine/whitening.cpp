#include "engine/whitening.hpp"

#include <algorithm>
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

}  // namespace hfhr::engine
