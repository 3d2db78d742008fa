#pragma once

// Gaussian or Student-t noise about the first output, in units of the standardised target:
//
//   s     = log_scale + the second output, if there is one
//   scale = kScaleFloor + 1 / (exp(−s) + 1 / kScaleCeiling), which is about exp(s)
//   ν     = kLeastDegrees + kTypicalExtraDegrees · exp(log_tail)
//
// Past the ceiling the scale no longer depends on log_scale, so a chain that is thrown there would
// feel nothing that brings it back. While sampling, each row therefore adds that excess to the
// loss.

#include <optional>
#include <string>
#include <vector>

#include "models/likelihoods/parts.hpp"

namespace hfhr::models {

/// Keeps the posterior proper, and steps useful, when the target has no noise.
inline constexpr double kScaleFloor = 1e-3;

struct Symmetric {
  /// Keeps the noise within reason far from the training rows.
  static constexpr double kScaleCeiling = 20;
  /// Above 2, so that the predictive has a standard deviation.
  static constexpr double kLeastDegrees = 2.1;
  static constexpr double kTypicalExtraDegrees = 8;

  bool heavy_tails = false;
  bool varying_scale = false;
  /// While sampling, this takes the place of the parameter log_scale.
  std::optional<double> fixed_log_scale;

  /// The s that gives a scale between the floor and the ceiling, or else NaN.
  static double log_scale_for(double scale);

  std::string name() const;
  std::vector<Output> outputs() const;
  std::vector<OwnParameter> parameters() const;
};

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
