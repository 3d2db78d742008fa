#pragma once

#include <Eigen/Core>
#include <cstddef>

#include "sampler/self_tuning.hpp"

namespace hfhr::density {

/// A row for each chain or point, and a column for each coordinate.
using Matrix = Eigen::MatrixXd;
using Vector = Eigen::VectorXd;

/// Points of warm-up with their gradients, and the time that each stands for.
struct Window {
  Matrix points;
  Matrix gradients;
  Vector durations;
};

/// A scale for each coordinate, and a stretch along some directions. It makes the covariance of the
/// points equal to that of their gradients, which turns any Gaussian into the standard one,
/// wherever the points lie (Seyboldt, Carlson and Carpenter, as in nutpie). Its cost is linear in
/// the dimension, once that is over some hundreds.
class Preconditioner {
 public:
  explicit Preconditioner(Eigen::Index dimension)
      : scales_(Vector::Ones(dimension)), directions_(dimension, 0) {}

  /// From the density's gradients to those by the preconditioned coordinates.
  Matrix pull_back(const Matrix& gradients) const;
  /// From moves in those coordinates to moves of the points.
  Matrix push_forward(const Matrix& moves) const;

  /// The window's rows take turns among `groups`, each of which is centred by itself.
  sampler::Renewal learn(Window window, Eigen::Index groups);

 private:
  Matrix stretched(const Matrix& rows, const Vector& stretches) const;

  Vector scales_;
  /// Orthonormal columns.
  Matrix directions_;
  Vector stretches_;
};

}  // namespace hfhr::density
