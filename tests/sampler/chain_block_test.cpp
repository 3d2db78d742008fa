#include "sampler/chain_block.hpp"

#include "sampler/tuner.hpp"
#include "tests/sampler/exact.hpp"
#include "tests/support/monte_carlo.hpp"

namespace hfhr::sampler {
namespace {

using testing::has_mean;

// The chains begin a step of these two with its gradient. So they stop half a kick before published
// BAOAB does, and one drift after published SGHMC.
std::array<double, 3> as_the_chains_stop(const testing::GaussianCase& c,
                                         const std::array<double, 3>& moments) {
  const auto [qq, qp, pp] = moments;
  const double kick = c.scheme == "baoab" ? c.h * c.curvature / 2 : 0;
  const double drift = c.scheme == "sghmc" ? c.h : 0;
  return {qq + drift * (2 * qp + drift * pp), qp + kick * qq + drift * pp,
          pp + kick * (2 * qp + kick * qq)};
}

// The exact recursion draws all of each scheme's normals, and the chains only one a move.
TEST(ChainBlock, HaveTheSchemesJointMomentsOfPositionAndMomentumFromTheFirstSteps) {
  constexpr std::size_t kChains = 40'000;
  for (const testing::GaussianCase& c : testing::gaussian_cases()) {
    for (const int steps : {2, 9}) {
      SCOPED_TRACE(c.scheme + ", γ = " + std::to_string(c.gamma) + ", steps " +
                   std::to_string(steps));
      ChainBlock<double> chains(1, {3, 0, kChains});
      for (int step = 0; step < steps; ++step) {
        chains.step({kSchemes(c.scheme), c.h, c.gamma, c.alpha}, step,
                    {step == 0, step + 1 == steps}, [&](const auto& point, auto& gradient) {
                      for (std::size_t i = 0; i < kChains; ++i)
                        gradient[0][i] = c.curvature * point[0][i];
                    });
      }
      const std::vector<double> q(chains.q[0], chains.q[0] + kChains);
      std::vector<double> products = q;
      for (std::size_t i = 0; i < kChains; ++i) products[i] *= chains.p[0][i];
      const auto [qq, qp, pp] = as_the_chains_stop(c, testing::moments_after(c, steps));
      EXPECT_TRUE(has_mean(testing::powers(q, 2), qq));
      EXPECT_TRUE(has_mean(products, qp, 0, 2 * std::sqrt(qq * pp)));
      EXPECT_TRUE(has_mean(chains.temperatures(), pp));
    }
  }
}

TEST(ChainBlock, AreUntouchedByANeighboursFreshMomentum) {
  ChainBlock<float> calm(3, {});
  ChainBlock<float> stirred(3, {});
  for (std::size_t step = 0; step < 10; ++step) {
    if (step == 4) stirred.refresh_momentum(0, step);
    for (ChainBlock<float>* chains : {&calm, &stirred})
      chains->step({Scheme::kHfhr, 0.3, 1, 0.5}, step, {},
                   [](const auto& point, auto& gradient) { gradient = point; });
  }
  EXPECT_NE(stirred.q[2][0], calm.q[2][0]);
  for (std::size_t lane = 1; lane < calm.id.width; ++lane)
    EXPECT_EQ(stirred.q[2][lane], calm.q[2][lane]);
}

TEST(Tuner, EndsAHastyWarmUpAtItsUsualStepAndTemperature) {
  constexpr std::size_t kWarmup = 3000;
  const PosteriorTraits traits{.gibbs_scales = true};
  const Dynamics dynamics = tuned_dynamics(Scheme::kHfhr, traits);
  ChainBlock<double> chains(20, {1, 0, 64});
  Tuner<double> tuner(dynamics, traits, std::vector<std::size_t>(20), 64);
  const Lanes<double> precision(20, 64, 1);
  double early_step = 0;
  for (std::size_t step = 0; step < kWarmup; ++step) {
    if (step == kWarmup / 2) early_step = tuner.steering.step_size(0);
    chains.step(dynamics, step, {}, [&](const auto& point, auto& gradient) {
      gradient = point;
      tuner.observe(chains, {point, gradient, precision}, step,
                    tuned_warmup(traits).at(step, kWarmup));
    });
  }
  EXPECT_GT(early_step, 3 * tuner.steering.step_size(0));
  EXPECT_TRUE(has_mean(chains.temperatures(), 1));
}

}  // namespace
}  // namespace hfhr::sampler
