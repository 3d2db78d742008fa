#pragma once

// The noise of a regression, in units of the standardised target:
//
//   s     = log_scale + the second output, if there is one
//   scale = kScaleFloor + 1 / (exp(−s) + 1 / kScaleCeiling), which is about exp(s)
//   ν     = kLeastDegrees + kTypicalExtraDegrees · exp(log_tail)

namespace hfhr::models {

/// Keeps the posterior proper, and steps useful, when the target has no noise.
inline constexpr double kScaleFloor = 1e-3;
/// Keeps the noise within reason far from the training rows.
inline constexpr double kScaleCeiling = 20;
/// Above 2, so that the predictive has a standard deviation.
inline constexpr double kLeastDegrees = 2.1;
inline constexpr double kTypicalExtraDegrees = 8;
/// log √(2π)
inline constexpr double kGaussianLogNormaliser = 0.91893853320467274;

/// Student's t for one value of log_tail.
struct Tail {
  explicit Tail(double log_tail);

  /// The negative log density at the centre.
  double log_normaliser() const;
  /// The derivative of `log_normaliser` by the degrees of freedom.
  double log_normaliser_slope() const;

  double degrees;
};

}  // namespace hfhr::models
