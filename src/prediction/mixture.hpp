#pragma once

// Sums over the draws for one row: the inner loops of prediction.

#include <cstddef>
#include <span>

#include "support/lanes.hpp"

namespace hfhr::prediction {

/// What each draw has for all rows alike. The arrays are padded to whole vectors with weight 0.
struct Components {
  bool heavy_tails = false;
  support::AlignedVector<float> weight;
  support::AlignedVector<float> log_scale;
  support::AlignedVector<float> degrees;
  support::AlignedVector<float> log_normaliser;
  /// The variance of the noise over its squared scale.
  support::AlignedVector<float> variance_ratio;

  std::size_t padded() const { return weight.size(); }
};

/// One row's predictive in a regression, in units of the standardised target.
struct Mixture {
  const Components& components;
  const float* mean;
  const float* scale;
};

struct Moments {
  double mean = 0;
  double epistemic_variance = 0;
  double aleatoric_variance = 0;
  double mean_scale = 0;
};

/// Turns what the network adds to each draw's log scale into the scale.
void to_scales(const Components& components, float* added_log_scale);

Moments moments_of(const Mixture& mixture);

/// The mixture's log density at y. Each draw's goes to `each`.
double log_density(const Mixture& mixture, double y, float* each);

/// P(Y < x) for `side` = −1, and P(Y > x) for `side` = 1.
double tail_probability(const Mixture& mixture, double x, float side);

/// Turns logits [class][draw] into probabilities, and averages them into `means`. Returns the
/// draws' mean entropy if that is wanted.
double to_probabilities(const Components& components, float* logits, std::span<double> means,
                        bool want_entropy);

}  // namespace hfhr::prediction
