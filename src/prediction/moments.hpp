#pragma once

// The mean and the variances of a regression's predictive.

#include <mutex>
#include <vector>

#include "models/target_shape.hpp"
#include "prediction/draw_sums.hpp"

namespace hfhr::prediction {

/// The standardised target as a function of the latent number.
class ValueMap {
 public:
  /// The target under each of a grid of Gaussians.
  struct Grid {
    /// At each Gaussian's mean.
    std::vector<double> values;
    /// [mean][scale]: the target's mean less that value, and its standard deviation.
    std::vector<float> shifts_and_deviations;
  };

  explicit ValueMap(const models::TargetShape& shape);

  const std::vector<models::TargetShape::Piece>& pieces() const { return pieces_; }
  /// With a piece for every step that the narrowest Gaussian could show; empty if those have them
  /// all.
  const std::vector<models::TargetShape::Piece>& fine_pieces() const { return fine_pieces_; }
  const std::vector<double>& heaps() const { return heaps_; }
  /// The first call makes it, since much of training wants only densities.
  const Grid& grid() const;

 private:
  std::vector<models::TargetShape::Piece> pieces_;
  std::vector<models::TargetShape::Piece> fine_pieces_;
  std::vector<double> heaps_;
  mutable std::once_flag has_grid_;
  mutable Grid grid_;
};

/// Of the standardised target.
struct Moments {
  double mean = 0;
  double epistemic_variance = 0;
  double aleatoric_variance = 0;
};

/// `near` is any value in the bulk: sums about it lose no digits. Each draw's mean goes to `each`.
Moments moments_of(const LatentMixture& latent, Weights weights, const ValueMap& map, double near,
                   float* each);

}  // namespace hfhr::prediction
