#include "prediction/draw_sums.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "prediction/draw_sums.cpp"
#include <hwy/foreach_target.h>

#include "models/likelihood-inl.hpp"
#include "prediction/over_draws-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace hfhr::HWY_NAMESPACE {
namespace {

using namespace over_draws;

// The mean over the draws of term(i), summed over the components by their shares.
template <class Term>
HWY_INLINE double mix(const LatentMixture& latent, Weights weights, const Term& term) {
  return mean_of(weights, [&](std::size_t i) HWY_ATTR {
    V sum = every(0);
    for (std::size_t at = i; at < latent.components * latent.draws; at += latent.draws)
      sum = hn::MulAdd(load(latent.share + at), term(at), sum);
    return sum;
  });
}

template <class Work>
void for_regression(const models::Likelihood& likelihood, const Work& work) {
  std::visit(
      [&](const auto& one) HWY_ATTR {
        if constexpr (requires { latent_layout(one); }) work(one);
      },
      likelihood);
}

void constants_kernel(const models::Likelihood& likelihood, const float* own,
                      std::vector<double>& constants) {
  for_regression(likelihood,
                 [&](const auto& one) HWY_ATTR { constants = draw_constants(one, own); });
}

void layout_kernel(const models::Likelihood& likelihood, LatentMixture& layout) {
  for_regression(likelihood, [&](const auto& one) HWY_ATTR { layout = latent_layout(one); });
}

void latent_kernel(const models::Likelihood& likelihood, models::DrawOutputs outputs,
                   LatentMixture& latent) {
  for_regression(likelihood,
                 [&](const auto& one) HWY_ATTR { to_latent(kTag, one, outputs, latent); });
}

double likelihood_kernel(const models::Likelihood& likelihood, models::DrawOutputs outputs,
                         const LatentMixture& latent, const models::Target& target, Weights weights,
                         float* each) {
  for_regression(likelihood, [&](const auto& one) HWY_ATTR {
    log_likelihoods(kTag, one, outputs, latent, target, each);
  });
  const V largest = hn::MaxOfLanes(kTag, largest_class(kTag, each, latent.draws / kLanes, kLanes));
  return hn::GetLane(largest) + std::log(mean_of(weights, [&](std::size_t i) HWY_ATTR {
           return bounded_exp(kTag, hn::Sub(load(each + i), largest));
         }));
}

double average_kernel(Weights weights, const float* values) {
  return mean_of(weights, [&](std::size_t i) HWY_ATTR { return load(values + i); });
}

prediction::LatentSummary summary_kernel(const LatentMixture& latent, Weights weights) {
  const double share = mix(latent, weights, [](std::size_t /*i*/) HWY_ATTR { return every(1); });
  const auto mean_given = [&](const auto& term)
                              HWY_ATTR { return mix(latent, weights, term) / share; };
  const double mean = latent.mean[0] + mean_given([&](std::size_t i) HWY_ATTR {
                        return hn::Sub(load(latent.mean + i), every(latent.mean[0]));
                      });
  const double between = mean_given([&](std::size_t i) HWY_ATTR {
    const V deviation = hn::Sub(load(latent.mean + i), every(mean));
    return hn::Mul(deviation, deviation);
  });
  const double within =
      mean_given([&](std::size_t i) HWY_ATTR { return noise_variance(latent, i); });
  const double scale = mean_given([&](std::size_t i) HWY_ATTR { return load(latent.scale + i); });
  return {share, mean, std::sqrt(between + within), std::sqrt(between + scale * scale)};
}

// Replaces each t by the normal deviate with the same tail, by Hill's expansion (CACM algorithm
// 395). Unlike the incomplete beta function it has no loop, so it runs in vector registers.
void to_normal_equivalents(const float* degrees, std::size_t count, float* t) {
  const auto reduced = [&](std::size_t i)
                           HWY_ATTR { return hn::Sub(load(degrees + i), every(0.5)); };
  for (std::size_t i = 0; i < count; i += kLanes) {
    const V log_term = student_log_term(kTag, hn::Mul(load(t + i), load(t + i)), load(degrees + i));
    hn::StoreU(hn::CopySign(hn::Mul(reduced(i), log_term), load(t + i)), kTag, t + i);
  }
  for (std::size_t i = 0; i < count; i += kLanes) {
    const V y = hn::Abs(load(t + i));
    const V b = hn::Mul(every(48), hn::Mul(reduced(i), reduced(i)));
    const V ratio = hn::Div(polynomial(kTag, y, std::array{-0.4F, -3.3F, -24.0F, -85.5F}),
                            hn::MulAdd(hn::Mul(every(0.8), y), y, hn::Add(every(100), b)));
    const V factor = hn::Add(every(1), hn::Div(hn::Add(ratio, hn::Add(y, every(3))), b));
    hn::StoreU(hn::CopySign(hn::Mul(hn::Sqrt(y), factor), load(t + i)), kTag, t + i);
  }
}

// In several short loops, since a processor cannot overlap the turns of one so long.
double tail_kernel(const LatentMixture& latent, Weights weights, double x, float side) {
  const std::size_t count = latent.components * latent.draws;
  thread_local support::AlignedVector<float> memory;
  memory.resize(2 * count);
  float* const z = memory.data();
  float* const density = z + count;
  const V at = every(std::clamp(x, -1e30, 1e30));
  for (std::size_t i = 0; i < count; i += kLanes) {
    // The bound keeps the square finite for a wild outlier.
    const V deviate = hn::Div(hn::Sub(at, load(latent.mean + i)), load(latent.scale + i));
    hn::StoreU(hn::Mul(every(side), hn::Min(every(1e15), hn::Max(every(-1e15), deviate))), kTag,
               z + i);
  }
  if (latent.degrees != nullptr) to_normal_equivalents(latent.degrees, count, z);
  for (std::size_t i = 0; i < count; i += kLanes)
    hn::StoreU(normal_density(kTag, load(z + i)), kTag, density + i);
  return mix(latent, weights, [&](std::size_t i) HWY_ATTR {
    const V tail = normal_tail(kTag, load(z + i), load(density + i));
    return hn::IfThenElse(hn::Gt(load(z + i), every(0)), tail, hn::Sub(every(1), tail));
  });
}

double probabilities_kernel(Weights weights, float* logits, std::span<double> means,
                            bool want_entropy) {
  const std::size_t stride = weights.size();
  softmax(kTag, logits, means.size(), stride, stride);
  double entropy = 0;
  for (std::size_t k = 0; k < means.size(); ++k) {
    const float* const probabilities = logits + k * stride;
    means[k] = average_kernel(weights, probabilities);
    if (!want_entropy) continue;
    entropy -= mean_of(weights, [&](std::size_t i) HWY_ATTR {
      return hn::Mul(load(probabilities + i), positive_log(kTag, load(probabilities + i)));
    });
  }
  return entropy;
}

}  // namespace
}  // namespace hfhr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace hfhr {

HWY_EXPORT(constants_kernel);
HWY_EXPORT(layout_kernel);
HWY_EXPORT(latent_kernel);
HWY_EXPORT(likelihood_kernel);
HWY_EXPORT(average_kernel);
HWY_EXPORT(summary_kernel);
HWY_EXPORT(tail_kernel);
HWY_EXPORT(probabilities_kernel);

std::vector<double> prediction::constants_of(const models::Likelihood& likelihood,
                                             const float* own_parameters) {
  std::vector<double> constants;
  HWY_DYNAMIC_DISPATCH(constants_kernel)(likelihood, own_parameters, constants);
  return constants;
}

models::LatentMixture prediction::layout_of(const models::Likelihood& likelihood) {
  LatentMixture layout;
  HWY_DYNAMIC_DISPATCH(layout_kernel)(likelihood, layout);
  return layout;
}

void prediction::fill_latent(const models::Likelihood& likelihood, models::DrawOutputs outputs,
                             LatentMixture& latent) {
  HWY_DYNAMIC_DISPATCH(latent_kernel)(likelihood, outputs, latent);
}

double prediction::log_mean_likelihood(const models::Likelihood& likelihood,
                                       models::DrawOutputs outputs, const LatentMixture& latent,
                                       const models::Target& target, Weights weights, float* each) {
  return HWY_DYNAMIC_DISPATCH(likelihood_kernel)(likelihood, outputs, latent, target, weights,
                                                 each);
}

double prediction::average(Weights weights, const float* values) {
  return HWY_DYNAMIC_DISPATCH(average_kernel)(weights, values);
}

std::vector<float> prediction::weights_without(std::span<const float> log_likelihoods,
                                               std::size_t padded) {
  std::vector<float> weights(padded);
  std::ranges::transform(
      log_likelihoods, weights.begin(),
      [least = std::ranges::min(log_likelihoods)](float one) { return std::exp(least - one); });
  const auto total = [&] { return std::accumulate(weights.begin(), weights.end(), 0.0F); };
  const float most = total() / std::sqrt(static_cast<float>(log_likelihoods.size()));
  for (float& weight : weights) weight = std::min(weight, most);
  const float sum = total();
  for (float& weight : weights) weight /= sum;
  return weights;
}

prediction::LatentSummary prediction::summarise(const LatentMixture& latent, Weights weights) {
  return HWY_DYNAMIC_DISPATCH(summary_kernel)(latent, weights);
}

double prediction::latent_tail(const LatentMixture& latent, Weights weights, double x, float side) {
  return HWY_DYNAMIC_DISPATCH(tail_kernel)(latent, weights, x, side);
}

double prediction::to_probabilities(Weights weights, float* logits, std::span<double> means,
                                    bool want_entropy) {
  return HWY_DYNAMIC_DISPATCH(probabilities_kernel)(weights, logits, means, want_entropy);
}

}  // namespace hfhr
#endif
