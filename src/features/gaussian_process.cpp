#include "features/gaussian_process.hpp"

#include <cmath>
#include <numeric>

#include "support/cholesky.hpp"
#include "support/statistics.hpp"

namespace hfhr::features {
namespace {

// A Matérn 5/2 surface of unit variance, a line, an intercept and noise. Its parameters are the
// logs of the noise's and the line's variance, and then of each input's inverse squared length
// scale.
class Kernel {
 public:
  enum Parameter : std::size_t { kNoise, kLine, kFirstInput };

  explicit Kernel(const std::vector<std::vector<double>>& inputs)
      : inputs_(inputs),
        rows_(inputs[0].size()),
        by_distance_(rows_ * rows_),
        products_(by_distance_) {
    for (const std::vector<double>& x : inputs)
      for_pairs(
          [&](std::size_t i, std::size_t j, std::size_t at) { products_[at] += x[i] * x[j]; });
  }

  std::vector<double> covariance(std::span<const double> parameters) {
    constexpr double kIntercept = 10;
    std::vector<double> values(rows_ * rows_);
    for (std::size_t k = 0; k < inputs_.size(); ++k) {
      for_pairs([&, &x = inputs_[k], rate = std::exp(parameters[kFirstInput + k])](
                    std::size_t i, std::size_t j, std::size_t at) {
        values[at] += rate * (x[i] - x[j]) * (x[i] - x[j]);
      });
    }
    for_pairs([&, line = std::exp(parameters[kLine]), noise = std::exp(parameters[kNoise])](
                  std::size_t i, std::size_t j, std::size_t at) {
      const double r = std::sqrt(5 * values[at]);
      const double decay = std::exp(-r);
      by_distance_[at] = -5.0 / 6 * (1 + r) * decay;
      values[at] =
          (1 + r + r * r / 3) * decay + line * products_[at] + kIntercept + (i == j ? noise : 0);
    });
    return values;
  }

  /// By each parameter, from slopes by the lower triangle of the last `covariance`.
  std::vector<double> pull_back(std::span<const double> parameters,
                                std::span<const double> slopes) const {
    std::vector<double> sums(parameters.size());
    for_pairs([&](std::size_t i, std::size_t j, std::size_t at) {
      sums[kNoise] += i == j ? slopes[at] : 0;
      sums[kLine] += slopes[at] * products_[at];
      for (std::size_t k = 0; k < inputs_.size(); ++k) {
        const double gap = inputs_[k][i] - inputs_[k][j];
        sums[kFirstInput + k] += slopes[at] * by_distance_[at] * gap * gap;
      }
    });
    for (std::size_t k = 0; k < sums.size(); ++k) sums[k] *= std::exp(parameters[k]);
    return sums;
  }

  template <class Visit>
  void for_pairs(Visit visit) const {
    for (std::size_t i = 0; i < rows_; ++i) {
      for (std::size_t j = 0; j <= i; ++j) visit(i, j, i * rows_ + j);
    }
  }

 private:
  const std::vector<std::vector<double>>& inputs_;
  std::size_t rows_;
  /// The surface's slope by the squared distance.
  std::vector<double> by_distance_;
  std::vector<double> products_;
};

double squared_length(std::span<const double> values) {
  return std::inner_product(values.begin(), values.end(), values.begin(), 0.0);
}

}  // namespace

// Steps of shrinking length along the signs of the gradient, under a wide prior about the start.
GaussianProcess::GaussianProcess(const std::vector<std::vector<double>>& inputs,
                                 std::span<const double> guide) {
  constexpr int kTurns = 16;
  constexpr double kPriorVariance = 9;
  const std::size_t rows = guide.size();
  std::vector<double> start(Kernel::kFirstInput + inputs.size(),
                            -1 - std::log(static_cast<double>(inputs.size())));
  start[Kernel::kNoise] = -4;
  std::vector<double> parameters = start;
  Kernel kernel(inputs);
  for (int turn = 0; turn < kTurns; ++turn) {
    factor(kernel.covariance(parameters), rows);
    const std::vector<double> z = whitened(guide);
    std::vector<double> solved(rows);
    std::vector<double> slopes(rows * rows);
    for (std::size_t k = 0; k < rows; ++k) {
      const double* const row = &inverse_factor_[k * rows];
      for (std::size_t i = 0; i <= k; ++i) {
        solved[i] += row[i] * z[k];
#pragma omp simd
        for (std::size_t j = 0; j <= i; ++j) slopes[i * rows + j] -= row[i] * row[j];
      }
    }
    const double precision = static_cast<double>(rows) / squared_length(z);
    kernel.for_pairs([&](std::size_t i, std::size_t j, std::size_t at) {
      slopes[at] = (slopes[at] + precision * solved[i] * solved[j]) / (i == j ? 2 : 1);
    });
    const std::vector<double> gradient = kernel.pull_back(parameters, slopes);
    for (std::size_t k = 0; k < parameters.size(); ++k)
      parameters[k] += std::copysign(1.5 * std::pow(0.85, turn),
                                     gradient[k] - (parameters[k] - start[k]) / kPriorVariance);
  }
  factor(kernel.covariance(parameters), rows);
}

double GaussianProcess::operator()(std::span<const double> target) const {
  const std::size_t rows = target.size();
  double sum = -static_cast<double>(rows) / 2 * std::log(squared_length(whitened(target)));
  for (std::size_t i = 0; i < rows; ++i) sum += std::log(inverse_factor_[i * (rows + 1)]);
  return sum;
}

void GaussianProcess::factor(std::vector<double> covariance, std::size_t rows) {
  support::cholesky(covariance, rows, 1e-7);
  inverse_factor_ = support::invert_triangle(covariance, rows);
}

std::vector<double> GaussianProcess::whitened(std::span<const double> target) const {
  const double mean = support::mean(target);
  std::vector<double> z(target.size());
  for (std::size_t i = 0; i < z.size(); ++i) {
    for (std::size_t j = 0; j <= i; ++j)
      z[i] += inverse_factor_[i * z.size() + j] * (target[j] - mean);
  }
  return z;
}

}  // namespace hfhr::features
