#pragma once

#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include "prediction/draw_sums.hpp"
#include "support/random.hpp"

namespace hfhr::prediction {

/// One row's predictive in a regression, in the target's own units. It refers to its arguments.
class Distribution {
 public:
  Distribution(const LatentMixture& latent, Weights weights, const models::TargetShape& shape);

  /// A value in the bulk.
  double typical() const { return shape_.value_of(summary_.mean); }

  /// The levels are right to 1e-4.
  std::vector<double> quantiles(std::span<const double> levels);

  /// P(Y < y) for `side` = −1, and P(Y > y) for 1.
  double tail(double y, float side) const;
  /// P(Y < y) and P(Y ≤ y), for a y that the model can give.
  std::pair<double, double> cumulative(double y) const;

  /// The continuous ranked probability score, given the above.
  double crps(double y, std::pair<double, double> cumulative);

  /// An outcome from one draw.
  double simulate(std::size_t draw, support::Random& random) const;

 private:
  struct Heap {
    double value;
    double share;
    /// The probability of lower heaps, and of latent numbers below this one's.
    double below;
  };
  /// A latent number, and the normal quantile of the share of them that are below it.
  struct Point {
    double z;
    double score;
  };

  double score_at(double z, float side) const;
  double quantile(double level, double tolerance);
  double latent_quantile(double level, double tolerance);

  const LatentMixture& latent_;
  Weights weights_;
  const models::TargetShape& shape_;
  LatentSummary summary_;
  std::vector<Heap> heaps_;
  /// Those found so far, from which later searches start.
  std::vector<Point> points_;
};

/// One of `count` things at random, by their shares, which are `stride` apart and sum to 1.
std::size_t pick_by_share(const float* shares, std::size_t count, std::size_t stride,
                          support::Random& random);

}  // namespace hfhr::prediction
