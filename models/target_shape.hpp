#pragma once

#include <cmath>
#include <cstdint>
#include <vector>

#include "models/rows.hpp"
#include "support/curve.hpp"

namespace hfhr::models {

/// On which side of a recorded value the true one lies.
enum class Censoring : std::int8_t { kAtMost = -2, kBelow, kNone, kAbove, kAtLeast };

/// −1, 0 or 1.
inline float side_of(Censoring censoring) {
  return censoring == Censoring::kNone ? 0.0F : censoring < Censoring::kNone ? -1.0F : 1.0F;
}

/// How a regression's target comes from the latent number z that the network predicts:
///
///   y = centre + scale · warp(z), rounded to a multiple of `step` and held within the bounds.
///
/// A heap is a value that can also come about by itself. Only the mixture likelihood has more than
/// a centre and a scale.
struct TargetShape {
  double centre = 0;
  double scale = 1;
  /// It increases, and goes straight on beyond its ends. Empty for the identity.
  support::Curve warp;
  /// 0 if values are not rounded.
  double step = 0;
  double least = -HUGE_VAL;
  double most = HUGE_VAL;
  /// In ascending order.
  std::vector<double> heaps;

  /// The z of a value, before rounding and bounds.
  double latent_of(double y) const;
  double value_of(double z) const;

  /// Whether the model can give this value.
  bool admits(double y) const;

  /// What was observed, for the likelihood. A value that the model cannot give is scored as if
  /// there were no bounds, and as the nearest multiple of the step.
  Target target_of(double y) const;
  /// The same for a value that is only known to lie beyond y. There must be no heaps.
  Target target_of(double y, Censoring censoring) const;
  /// The z beyond which values are below y, for `side` = −1; or above it, for 1.
  double edge_of(double y, float side) const;
  /// What turns the log-likelihood of `target_of(y)` into one in the target's own units: 0 where it
  /// is a probability, and else the log of dz/dy.
  double log_jacobian(double y) const;

  /// On a piece, (y − centre)/scale = intercept + slope · z.
  struct Piece {
    double first_z;
    double intercept;
    double slope;
    /// What rounding adds to the variance, where it is too fine for pieces of its own.
    double roughness = 0;
  };
  /// The whole line, from left to right. A step of the rounding is a piece if it is at least this
  /// wide
  /// in z.
  std::vector<Piece> pieces(double narrowest_step) const;

  bool operator==(const TargetShape&) const = default;

 private:
  double rounded(double y) const;
  double unrounded(double z) const {
    return centre + scale * (warp.empty() ? z : warp.extended(z));
  }
};

}  // namespace hfhr::models
