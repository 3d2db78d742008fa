#include "study/potential_run.hpp"

#include <numeric>

#include "hfhr/error.hpp"
#include "hfhr/sample.hpp"
#include "study/paper/linear.hpp"
#include "study/sample.hpp"
#include "tests/sampler/exact.hpp"
#include "tests/support/monte_carlo.hpp"

namespace hfhr::study {
namespace {

using sampler::Scheme;
using testing::has_mean;
using testing::powers;

support::ThreadPool pool(2);

TEST(PotentialRun, EverySchemeHasItsExactStationaryVariance) {
  for (const testing::GaussianCase& c : testing::gaussian_cases()) {
    // Once with the half flows merged, and once looked at after every step.
    for (const int stride : {testing::kStepsToSettle, 1}) {
      PotentialRun chains(
          models::gaussian(20, c.curvature, 1),
          {{sampler::kSchemes(c.scheme), c.h, c.gamma, c.alpha}, 5000, std::vector(20, 0.0)}, pool);
      for (int step = 0; step < testing::kStepsToSettle; step += stride) chains.advance(stride);
      std::vector<double> squares;
      for (const std::vector<double>& q : chains.positions())
        squares.push_back(std::inner_product(q.begin(), q.end(), q.begin(), 0.0) / 20);
      EXPECT_TRUE(has_mean(squares, testing::stationary_variance(c)))
          << c.scheme << ", α = " << c.alpha << ", γ = " << c.gamma;
    }
  }
}

TEST(PotentialRun, CoupledChainsMeetAtLeastAtTheTheoreticalRate) {
  const double m = 1;
  const double gamma = 3;  // γ² > L + m for L = 4, and α may be up to 4/3
  for (const double alpha : {0.0, 0.5, 1.2}) {
    const sampler::Dynamics dynamics{Scheme::kHfhr, 0.01, gamma, alpha};
    PotentialRun near(models::gaussian(2, m, 4), {dynamics, 1, {0, 0}}, pool);
    PotentialRun far(models::gaussian(2, m, 4), {dynamics, 1, {5, 5}}, pool);
    const auto distance_after = [&](std::size_t steps) {
      near.advance(steps);
      far.advance(steps);
      return std::hypot(near.coordinate(0)[0] - far.coordinate(0)[0],
                        near.coordinate(1)[0] - far.coordinate(1)[0]);
    };
    const double early = distance_after(300);
    const double rate = std::log(early / distance_after(500)) / 5;
    EXPECT_GE(rate, m / gamma + m * alpha);
    EXPECT_LE(rate, 2 * (m / gamma + m * alpha));
  }
}

TEST(PotentialRun, ASelfTunedRunThatHasNotArrivedIsAnError) {
  const models::Potential endless_slope{
      1, [](const auto& /*q*/, auto& gradient) { gradient.fill(1); }};
  EXPECT_THROW(sample_potential(endless_slope, {0}, {.chains = 100}), SamplingError);
  EXPECT_EQ(sample_potential(models::quartic(1), {30}, {.chains = 100}).size(), 100);
}

TEST(PotentialRun, MomentsOfThePotentialsMatchQuadrature) {
  using Energy = double (*)(double);
  const std::vector<std::pair<models::Potential, Energy>> cases{
      {models::quartic(1), [](double x) { return std::pow(x, 4) / 4; }},
      {models::perturbed(1), [](double x) { return (5 * x * x + std::sin(10 * x)) / 10; }},
      {models::bimodal(1), [](double x) { return 5 * (std::pow(x, 4) - 2 * x * x); }},
      {models::log_sum_exp(1), [](double x) { return x + x * x / 2; }}};
  for (const auto& [potential, f] : cases) {
    PotentialRun chains(potential, {{Scheme::kHfhr, 0.01, 2, 0.02}, 10'000, {0}}, pool);
    chains.advance(1500);
    for (const int power : {1, 2, 4}) {
      double mass = 0;
      double moment = 0;
      double square = 0;
      for (int i = -9000; i <= 9000; ++i) {
        mass += std::exp(-f(i / 1e3));
        moment += std::exp(-f(i / 1e3)) * std::pow(i / 1e3, power);
        square += std::exp(-f(i / 1e3)) * std::pow(i / 1e3, 2 * power);
      }
      EXPECT_TRUE(has_mean(powers(chains.coordinate(0), power), moment / mass, 0,
                           1.3 * std::sqrt(square / mass)))
          << power;
    }
  }
}

TEST(PotentialRun, MeansInSeveralDimensionsMatchTheirClosedForms) {
  PotentialRun valley(models::rosenbrock(), {{Scheme::kHfhr, 0.02, 1, 0.02}, 4000, {1, 1}}, pool);
  valley.advance(5000);
  EXPECT_TRUE(has_mean(valley.coordinate(0), 1));
  EXPECT_TRUE(has_mean(valley.coordinate(1), 2));
  PotentialRun soft(models::log_sum_exp(4), {{Scheme::kUldRma, 0.1, 2}, 10'000, {0, 1, 2, 3}},
                    pool);
  soft.advance(150);
  for (std::size_t i = 0; i < 4; ++i) EXPECT_TRUE(has_mean(soft.coordinate(i), -0.25));
}

TEST(MeanStep, MatchesTheExactRecursion) {
  const testing::GaussianCase c{"hfhr", 0.5, 4, 0.7, 0.3};
  const paper::LinearMap map =
      paper::mean_step({Scheme::kHfhr, c.h, c.gamma, c.alpha}, c.curvature);
  EXPECT_NEAR(map.of_q.q, testing::exact_step(c, 0)[0][0], 1e-12);
  EXPECT_NEAR(map.of_p.p, testing::exact_step(c, 0)[1][1], 1e-12);
  EXPECT_NEAR(paper::mean_step({Scheme::kUld, 2.5, 20}, 100).spectral_radius(), 11, 0.5);
}

TEST(Sample, TunesItselfToADensityOfTheUsersOwn) {
  const auto gradient = [](std::span<const double> q, std::span<double> g) {
    g[0] = (q[0] - 3) * 1e4;
    g[1] = q[1] / 1e2;
  };
  std::vector<double> narrow;
  std::vector<double> wide;
  for (const std::vector<double>& q : sample(gradient, {2.9, 0}, {.chains = 2000})) {
    narrow.push_back((q[0] - 3) * 100);
    wide.push_back(q[1] / 10);
  }
  EXPECT_TRUE(has_mean(narrow, 0));
  EXPECT_TRUE(has_mean(powers(narrow, 2), 1));
  EXPECT_TRUE(has_mean(powers(wide, 2), 1));
  EXPECT_THROW(sample(gradient, {0, 0}, {.step_size = 0.1}), SamplingError);
  EXPECT_THROW(sample(gradient, {0, 0}, {.step_size = -1}), InputError);
}

}  // namespace
}  // namespace hfhr::study
