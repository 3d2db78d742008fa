#include "fitting/stopping.hpp"

#include <gmock/gmock.h>

#include "fitting/fit.hpp"
#include "table/in_memory.hpp"
#include "tests/fitting/fits.hpp"

namespace hfhr::fitting {
namespace {

Fitted fit_wave(double noise, Settings settings) {
  std::mt19937 random(1);
  std::normal_distribution<double> normal;
  std::vector<double> cells;
  for (int row = 0; row < 300; ++row) {
    const double x = normal(random);
    const double other = normal(random);
    cells.insert(cells.end(), {x, other, std::sin(2 * x) * other + noise * normal(random)});
  }
  settings.target = "y";
  Context silent;
  return fit(Inputs(settings, table::make_table({"x", "other", "y"}, cells)), settings, silent);
}

TEST(Stopping, ANoisyTableStopsSoonAndANearlyExactOneGoesOn) {
  const Fitted noisy = fit_wave(2, {});
  const Fitted exact = fit_wave(0.001, {});
  EXPECT_LT(noisy.result.warmup, 1000U);
  EXPECT_GT(exact.result.warmup, 4 * noisy.result.warmup);
  EXPECT_LT(fit_wave(0.001, {.effort = "quick"}).result.warmup, exact.result.warmup / 4);
  EXPECT_EQ(exact.result.verdict.trust, diagnostics::Trust::kGood) << exact.result.verdict.text;
}

TEST(Stopping, GivenLengthsAreKeptAndTheOthersDoNotDependOnThreads) {
  const Fitted fixed = fit_wave(1, {.warmup = 123, .steps = 77});
  EXPECT_EQ(fixed.result.trace.back().step, 200U);
  EXPECT_EQ(fit_wave(0.5, {.threads = 1}).predictions_csv,
            fit_wave(0.5, {.threads = 3}).predictions_csv);
}

TEST(Stopping, ATimeLimitAlwaysLeavesADraw) {
  const FitData data =
      testing::make_data(10, 1, 0, [](float* x, auto normal) { return x[0] = normal(); });
  const Plan plan = testing::plan_for(data, {.warmup = 1000, .steps = 1000, .thin = 100});
  for (const std::size_t step : {1, 500, 999, 1000, 1050, 1500}) {
    for (const std::size_t affordable : {1, 10, 200}) {
      Plan going = plan;
      for (std::size_t taken = 0; taken < affordable && step + taken < going.last_step(); ++taken)
        going.lengths = cut_to(going, step + taken, affordable - taken);
      const Lengths cut = going.lengths;
      EXPECT_GE(cut.draws(), std::max<std::size_t>(1, plan.lengths.draws_at(step)));
      EXPECT_GT(cut.warmup + cut.steps, step);
      EXPECT_LE(cut.warmup + cut.steps,
                std::max(step + affordable, step + affordable > 1000 ? 1100 : step + 2));
    }
  }
  EXPECT_LT(fit_wave(1, {.warmup = 1'000'000, .time_limit = 1e-6}).result.warmup, 10U);
}

}  // namespace
}  // namespace hfhr::fitting
