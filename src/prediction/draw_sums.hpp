#pragma once

// Sums over the draws for one row: the inner loops of prediction. `weights` has each draw's share,
// and is padded to whole vectors with 0.

#include <cstddef>
#include <span>
#include <vector>

#include "models/likelihood.hpp"
#include "models/likelihoods/views.hpp"
#include "models/target_shape.hpp"

namespace hfhr::prediction {

using models::LatentMixture;
using Weights = std::span<const float>;

// These four call the module of a regression's likelihood; see likelihood-inl.hpp.
std::vector<double> constants_of(const models::Likelihood& likelihood, const float* own_parameters);
LatentMixture layout_of(const models::Likelihood& likelihood);
void fill_latent(const models::Likelihood& likelihood, models::DrawOutputs outputs,
                 LatentMixture& latent);
/// The log of the draws' mean likelihood. Each draw's log goes to `each`.
double log_mean_likelihood(const models::Likelihood& likelihood, models::DrawOutputs outputs,
                           const LatentMixture& latent, const models::Target& target,
                           Weights weights, float* each);

double average(Weights weights, const float* values);

/// Truncated importance weights (Ionides, 2008) that take a row out of the posterior, from each
/// draw's log-likelihood of it. They sum to 1, and are padded with 0.
std::vector<float> weights_without(std::span<const float> log_likelihoods, std::size_t padded);

/// Of the latent number, given that the value is no heap's.
struct LatentSummary {
  /// The probability that the value is no heap's.
  double share = 1;
  double mean = 0;
  double sd = 0;
  /// That of the bulk. The standard deviation can be all in the tails.
  double width = 0;
};

LatentSummary summarise(const LatentMixture& latent, Weights weights);

/// The probability that the value is no heap's and z < x, for `side` = −1; or z > x, for 1.
double latent_tail(const LatentMixture& latent, Weights weights, double x, float side);

/// Turns logits [class][draw] into probabilities, and averages them into `means`. Returns the
/// draws' mean entropy if that is wanted.
double to_probabilities(Weights weights, float* logits, std::span<double> means, bool want_entropy);

}  // namespace hfhr::prediction
