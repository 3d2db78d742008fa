// One Gaussian's moments through a shape, against a fine sum in double precision.

#include "prediction/moments.hpp"

#include "support/random.hpp"
#include "tests/support/instruction_sets.hpp"

namespace hfhr::prediction {
namespace {

support::Curve exponential(double rate) {
  support::Curve curve;
  for (int knot = -16; knot <= 16; ++knot) {
    curve.x.push_back(knot / 4.0);
    curve.y.push_back(std::exp(rate * knot / 4));
  }
  return curve;
}

Moments summed(const models::TargetShape& shape, double mean, double scale) {
  constexpr int kNodes = 35'000;
  const double near = shape.value_of(mean);
  double total = 0;
  double first = 0;
  double second = 0;
  for (int i = -kNodes; i < kNodes; ++i) {
    const double z = 7 * (i + 0.5) / kNodes;
    const double mass = std::exp(-z * z / 2);
    const double value = shape.value_of(mean + scale * z) - near;
    total += mass;
    first += mass * value;
    second += mass * value * value;
  }
  return {near + first / total, 0, second / total - std::pow(first / total, 2)};
}

// The Gaussians are on the grid and off each of its sides. `least_error` is for those that hardly
// reach past a bound or a step.
void expect_matches_sum(const models::TargetShape& shape, double least_error,
                        double sd_error = 2e-3) {
  constexpr std::size_t kDraws = 16;
  support::Random random(1, support::Purpose::kStart, 0);
  std::vector<float> share(kDraws, 1);
  std::vector<float> means(kDraws);
  std::vector<float> scales(kDraws);
  std::vector<float> each(kDraws);
  const LatentMixture latent{
      .draws = kDraws, .share = share.data(), .mean = means.data(), .scale = scales.data()};
  const ValueMap map(shape);
  for (int turn = 0; turn < 8; ++turn) {
    for (std::size_t i = 0; i < kDraws; ++i) {
      means[i] = static_cast<float>(14 * random.uniform() - 7);
      scales[i] = static_cast<float>(4 * std::exp(-6 * random.uniform()));
    }
    for (std::size_t i = 0; i < kDraws; ++i) {
      SCOPED_TRACE(::testing::Message() << means[i] << " and " << scales[i]);
      const Moments expected = summed(shape, means[i], scales[i]);
      const double sd = std::sqrt(expected.aleatoric_variance);
      std::vector<float> weights(kDraws);
      weights[i] = 1;
      testing::on_every_instruction_set([&] {
        const Moments moments = moments_of(latent, weights, map, expected.mean, each.data());
        EXPECT_NEAR(moments.mean, expected.mean, 1e-3 * sd + least_error);
        EXPECT_NEAR(std::sqrt(moments.aleatoric_variance), sd, sd_error * sd + least_error);
      });
    }
  }
}

TEST(Moments, OfAMildSkew) { expect_matches_sum({.warp = exponential(0.4)}, 0); }

// Here a variance can be nearly all from outcomes that are five deviations out.
TEST(Moments, OfATargetThatSpansSevenPowersOfTen) {
  expect_matches_sum({.warp = exponential(2)}, 0, 0.05);
}

TEST(Moments, BetweenBounds) {
  expect_matches_sum({.warp = exponential(0.4), .least = 0.7, .most = 2}, 2e-5);
}

TEST(Moments, OfCounts) {
  expect_matches_sum({.warp = {{-1, 1}, {-2, 2}}, .step = 1, .least = 0, .most = 12}, 1e-3);
}

}  // namespace
}  // namespace hfhr::prediction
