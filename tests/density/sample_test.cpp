#include "hfhr/sample.hpp"

#include <gmock/gmock.h>

#include <cmath>
#include <random>

#include "hfhr/error.hpp"
#include "tests/support/monte_carlo.hpp"

namespace hfhr {
namespace {

using testing::has_mean;
using ::testing::HasSubstr;
using Point = std::span<const double>;
using Slopes = std::span<double>;

// The chains are independent, so their means give the standard error.
template <class Quantity>
std::vector<double> chain_means(const Chains& run, Quantity quantity) {
  std::vector<double> means(run.chains);
  for (std::size_t chain = 0; chain < run.chains; ++chain) {
    for (std::size_t i = 0; i < run.draws_per_chain; ++i)
      means[chain] += quantity(run.draw(chain, i)) / static_cast<double>(run.draws_per_chain);
  }
  return means;
}

double standard_normal(Point q, Slopes slopes) {
  double sum = 0;
  for (std::size_t i = 0; i < q.size(); ++i) sum += q[i] * (slopes[i] = -q[i]);
  return sum / 2;
}

// An autoregression of unit variance, times scales that differ ten thousand times.
class Correlated : public ::testing::TestWithParam<std::size_t> {};

TEST_P(Correlated, HasItsCovarianceInFewSteps) {
  constexpr double kRho = 0.9;
  const std::size_t size = GetParam();
  std::vector<double> scales(size);
  for (std::size_t i = 0; i < size; ++i) scales[i] = std::pow(10, static_cast<double>(i % 5) - 2);
  const auto density = [&](Point q, Slopes slopes) {
    double sum = 0;
    for (std::size_t i = 0; i < size; ++i) {
      const double precision = i > 0 ? 1 / (1 - kRho * kRho) : 1;
      const double miss = q[i] / scales[i] - (i > 0 ? kRho * q[i - 1] / scales[i - 1] : 0);
      sum -= precision * miss * miss / 2;
      slopes[i] = -precision * miss / scales[i];
      if (i > 0) slopes[i - 1] += precision * miss * kRho / scales[i - 1];
    }
    return sum;
  };
  const Chains run = sample_chains(density, std::vector(size, 2.0), {.chains = 16, .steps = 1500});
  EXPECT_EQ(run.verdict.level, "good") << run.verdict.text;
  EXPECT_TRUE(
      has_mean(chain_means(run, [&](Point q) { return std::pow(q[4] / scales[4], 2); }), 1));
  EXPECT_TRUE(has_mean(
      chain_means(run, [&](Point q) { return q[1] * q[2] / scales[1] / scales[2]; }), kRho));
  // Scales alone would leave the slowest direction 19 times as wide as the stiffest.
  if (size < 200) {
    EXPECT_GT(std::ranges::min(run.ess), 4000);
  }
}
INSTANTIATE_TEST_SUITE_P(DenseAndOfLowRank, Correlated, ::testing::Values(20, 300));

TEST(SampleChains, FollowsAFunnelIntoItsNeck) {
  const auto funnel = [](Point q, Slopes slopes) {
    const double precision = std::exp(-q[0]);
    slopes[1] = -q[1] * precision;
    slopes[0] = -q[0] / 4 - 0.5 - q[1] * slopes[1] / 2;
    return -q[0] * q[0] / 8 - q[0] / 2 + q[1] * slopes[1] / 2;
  };
  const Chains run = sample_chains(funnel, {0.0, 1.0}, {.chains = 24, .steps = 10'000});
  EXPECT_TRUE(has_mean(chain_means(run, [](Point q) { return q[0]; }), 0, 0.05));
  // Steps of changing length leave a tail a little light, as docs/sampling.md says.
  EXPECT_TRUE(
      has_mean(chain_means(run, [](Point q) { return q[0] < -4 ? 1.0 : 0.0; }), 0.02275, 0.005));
}

TEST(SampleChains, TurnsBackAtAWallFromAStartBeyondItAndSaysSo) {
  const auto half = [](Point q, Slopes slopes) {
    return q[0] < 0 ? NAN : standard_normal(q, slopes);
  };
  const Chains run = sample_chains(half, std::vector{-0.5}, {.chains = 24});
  EXPECT_GE(std::ranges::min(run.draws), 0);
  EXPECT_TRUE(has_mean(chain_means(run, [](Point q) { return q[0]; }), 0.79788, 0.02));
  EXPECT_EQ(run.verdict.level, "caution");
  EXPECT_THAT(run.verdict.text, HasSubstr("not finite"));
  EXPECT_THROW(sample_chains([](Point, Slopes) { return -HUGE_VAL; }, std::vector{0.0}),
               InputError);
}

TEST(SampleChains, GradientsWithNoiseGiveTheRightSpread) {
  std::mt19937 random(1);
  const auto noisy = [&](Point q, Slopes slopes) {
    const double value = standard_normal(q, slopes);
    for (double& slope : slopes) slope += 3 * std::normal_distribution<double>()(random);
    return value;
  };
  const Chains run = sample_chains(noisy, std::vector(4, 1.0), {.chains = 16, .steps = 8000});
  EXPECT_TRUE(has_mean(chain_means(run, [](Point q) { return q[0] * q[0]; }), 1, 0.03));
}

TEST(SampleChains, WhatIsWrongIsNotCalledGood) {
  const auto text_of = [](const DensityFunction& density, const SampleSettings& settings = {}) {
    const Chains run =
        sample_chains(density, {{-6.0, 0.0}, {6.0, 0.0}, {-6.0, 1.0}, {6.0, 1.0}}, settings);
    return run.verdict.level + ": " + run.verdict.text;
  };
  EXPECT_THAT(text_of(standard_normal), HasSubstr("good"));
  EXPECT_THAT(text_of(standard_normal, {.steps = 30}), ::testing::Not(HasSubstr("good")));
  EXPECT_THAT(text_of(standard_normal, {.step_size = 1.2, .alpha = 0.3}),
              HasSubstr("do not follow"));
  EXPECT_THAT(text_of([](Point q, Slopes slopes) { return standard_normal(q, slopes) / 2; }),
              HasSubstr("not its slope"));
  EXPECT_THAT(text_of([](Point q, Slopes slopes) {
                return standard_normal(q, slopes) + (q[0] > 0 ? 1 : 0);
              }),
              HasSubstr("jumps"));
  const auto two_modes = [](Point q, Slopes slopes) {
    const double value = standard_normal(std::array{std::abs(q[0]) - 6, q[1]}, slopes);
    slopes[0] *= std::copysign(1.0, q[0]);
    return value;
  };
  EXPECT_THAT(text_of(two_modes), HasSubstr("not mixed"));
  const auto improper = [](Point q, Slopes slopes) { return standard_normal(q.first(1), slopes); };
  EXPECT_THAT(text_of(improper), HasSubstr("unreliable"));
}

TEST(SampleChains, HasTheSameBitsOnAnyThreadsAndItsLogDensitiesAreOfItsDraws) {
  for (const char* scheme : {"hfhr", "uld", "ula", "hfhr-rma"}) {
    SampleSettings settings{
        .sampler = scheme, .chains = 5, .warmup = 200, .steps = 100, .thin = 10};
    const Chains alone = sample_chains(standard_normal, {1.0, 2.0}, settings);
    settings.threads = 3;
    EXPECT_EQ(sample_chains(standard_normal, {1.0, 2.0}, settings).draws, alone.draws) << scheme;
    std::array<double, 2> unused{};
    EXPECT_EQ(alone.log_densities.at(4 * 10 + 3), standard_normal(alone.draw(4, 3), unused));
  }
}

}  // namespace
}  // namespace hfhr
