#include "density/preconditioner.hpp"

#include <Eigen/Eigenvalues>
#include <cmath>
#include <vector>

#include "support/statistics.hpp"

namespace hfhr::density {
namespace {

using Eigen::Index;
using Solver = Eigen::SelfAdjointEigenSolver<Matrix>;

constexpr Index kMostDenseDimension = 200;

Matrix rows_of(const Matrix& all, const std::vector<Index>& rows) {
  return all(rows, Eigen::seqN(0, all.cols()));
}

// The eigenvectors of `square` whose eigenvalues are the largest, and are not lost in rounding.
Matrix leading(const Matrix& square, Index most) {
  const Solver solver(square);
  const Vector& values = solver.eigenvalues();
  const Index count = std::min(most, (values.array() > 1e-10 * values.maxCoeff()).count());
  return solver.eigenvectors().rightCols(count);
}

// An orthonormal basis of the directions in which some points, or their gradients, vary most.
Matrix widest_and_stiffest(const Matrix& points, const Matrix& gradients) {
  constexpr Index kEach = 48;
  const Matrix widest = points.transpose() * leading(points * points.transpose(), kEach);
  const Matrix stiffest = gradients.transpose() * leading(gradients * gradients.transpose(), kEach);
  Matrix both(points.cols(), widest.cols() + stiffest.cols());
  both << widest, stiffest;
  if (both.cols() == 0) return both;
  both.colwise().normalize();
  return (both * leading(both.transpose() * both, both.cols())).colwise().normalized();
}

// Weighted and centred, so that the rows' products sum to the covariance. A point whose gradient is
// far larger than most counts for less, so that one chain in a stiff corner does not rule.
void centre(Window& window, const Vector& forces, Index groups) {
  const double limit = 10 * support::sample_quantile({forces.begin(), forces.end()}, 0.5);
  Vector weights = window.durations;
  for (Index row = 0; row < weights.size(); ++row)
    weights[row] *= forces[row] > limit && limit > 0 ? limit / forces[row] : 1;
  weights /= weights.sum();
  for (Matrix* values : {&window.points, &window.gradients}) {
    Matrix sums = Matrix::Zero(groups, values->cols());
    Vector totals = Vector::Constant(groups, 1e-300);
    for (Index row = 0; row < weights.size(); row += groups) {
      sums += weights.segment(row, groups).asDiagonal() * values->middleRows(row, groups);
      totals += weights.segment(row, groups);
    }
    *values -= (totals.cwiseInverse().asDiagonal() * sums).replicate(weights.size() / groups, 1);
    values->array().colwise() *= weights.array().sqrt();
  }
}

}  // namespace

Matrix Preconditioner::stretched(const Matrix& rows, const Vector& stretches) const {
  if (stretches.size() == 0) return rows;
  const Matrix along = rows * directions_ * (stretches.array() - 1).matrix().asDiagonal();
  return rows + along * directions_.transpose();
}

Matrix Preconditioner::pull_back(const Matrix& gradients) const {
  return stretched(gradients * scales_.asDiagonal(), stretches_);
}

Matrix Preconditioner::push_forward(const Matrix& moves) const {
  return stretched(moves, stretches_) * scales_.asDiagonal();
}

sampler::Renewal Preconditioner::learn(Window window, Index groups) {
  if (!(window.durations.sum() > 0)) return {};
  centre(window, pull_back(window.gradients).rowwise().squaredNorm(), groups);
  const double force_before = pull_back(window.gradients).squaredNorm();
  for (Index i = 0; i < scales_.size(); ++i) {
    const double spread = window.points.col(i).norm();
    const double scale = std::min(std::sqrt(spread / window.gradients.col(i).norm()),
                                  sampler::kWidestScale * (spread + scales_[i]));
    if (std::isnormal(scale)) scales_[i] = scale;
  }
  Matrix points = window.points * scales_.cwiseInverse().asDiagonal();
  Matrix gradients = window.gradients * scales_.asDiagonal();

  // Directions that some rows chose are measured on the others, which they do not flatter.
  const Index dimension = scales_.size();
  const Index choosing =
      dimension > kMostDenseDimension ? std::min(kMostDenseDimension, points.rows() / 2) : 0;
  std::vector<Index> chosen;
  std::vector<Index> measured;
  for (Index row = 0; row < points.rows(); ++row)
    (row * choosing % points.rows() < choosing ? chosen : measured).push_back(row);
  const Matrix basis =
      choosing > 0 ? widest_and_stiffest(rows_of(points, chosen), rows_of(gradients, chosen))
                   : Matrix::Identity(dimension, dimension);
  directions_.resize(dimension, 0);
  stretches_.resize(0);
  const auto covariance = [&](const Matrix& rows) -> Matrix {
    const Matrix along = rows_of(rows, measured) * basis;
    const auto size = static_cast<double>(basis.cols());
    // Too few rows leave some directions unseen, and those stay as they are.
    const double ridge = 1e-12 + std::exp(-4 * static_cast<double>(along.rows()) / size);
    return along.transpose() * along +
           ridge * along.squaredNorm() / size * Matrix::Identity(basis.cols(), basis.cols());
  };
  if (basis.cols() > 0) {
    // The geometric mean of the points' covariance and the inverse of the gradients'.
    const Solver of_gradients(covariance(gradients));
    const Matrix root = of_gradients.operatorSqrt();
    const Matrix inverse_root = of_gradients.operatorInverseSqrt();
    const Solver mean(inverse_root * Solver(root * covariance(points) * root).operatorSqrt() *
                      inverse_root);
    std::vector<Index> kept;
    for (Index i = 0; i < basis.cols() && mean.eigenvalues().allFinite(); ++i) {
      if (mean.eigenvalues()[i] > 0 && std::abs(std::log(mean.eigenvalues()[i])) > 0.2)
        kept.push_back(i);
    }
    directions_ = basis * rows_of(mean.eigenvectors().transpose(), kept).transpose();
    stretches_ = rows_of(mean.eigenvalues(), kept).cwiseSqrt();
  }
  const Vector variances = stretched(points, stretches_.cwiseInverse()).colwise().squaredNorm();
  return {force_before, stretched(gradients, stretches_).squaredNorm(), variances.sum(),
          variances.squaredNorm()};
}

}  // namespace hfhr::density
