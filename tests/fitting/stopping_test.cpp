#include "fitting/stopping.hpp"

#include <gmock/gmock.h>

#include <numbers>

#include "fitting/baselines.hpp"
#include "fitting/fit.hpp"
#include "table/in_memory.hpp"
#include "tests/fitting/fits.hpp"

namespace hfhr::fitting {
namespace {

using ::testing::AllOf;
using ::testing::Ge;
using ::testing::Le;

template <class Mean>
Trained fit_rows(int rows, Mean mean, double noise, Settings settings) {
  std::mt19937 random(1);
  std::normal_distribution<double> normal;
  std::vector<double> cells;
  for (int row = 0; row < rows; ++row) {
    const double x = normal(random);
    const double other = normal(random);
    cells.insert(cells.end(), {x, other, mean(x, other) + noise * normal(random)});
  }
  settings.target = "y";
  Context silent;
  return fit(Inputs(settings, {table::make_table({"x", "other", "y"}, cells)}), settings, silent);
}

Trained fit_wave(double noise, const Settings& settings) {
  return fit_rows(
      300, [](double x, double other) { return std::sin(2 * x) * other; }, noise, settings);
}

TEST(Stopping, ANoisyTableStopsSoonAndANearlyExactOneGoesOn) {
  const Trained noisy = fit_wave(2, {});
  const Trained exact = fit_wave(0.001, {});
  EXPECT_LT(noisy.result.warmup, 1000U);
  EXPECT_GT(exact.result.warmup, 4 * noisy.result.warmup);
  EXPECT_LT(fit_wave(0.001, {.effort = "quick"}).result.warmup, exact.result.warmup / 4);
  EXPECT_EQ(exact.result.verdict.level(), "good") << exact.result.verdict.text.worded();
}

TEST(Stopping, AChainIsStrandedIfItMissesAllRowsOrGivesUpAFew) {
  std::mt19937 random(1);
  std::normal_distribution<double> normal(-1, 0.5);
  std::vector<ChainLoss> chains(8);
  for (int row = 0; row < 2000; ++row) {
    for (std::size_t chain = 0; chain < chains.size(); ++chain) {
      const std::array<double, 8> lost{0, 0.5, row < 8 ? 16.0 : 0, 0.1, row == 0 ? 20.0 : 0};
      chains[chain].add(normal(random) - lost[chain], -1, 1);
    }
  }
  EXPECT_EQ(find_stranded(chains, 2000),
            (std::vector{false, true, true, false, false, false, false, false}));
}

TEST(Stopping, ManyRowsSettleWithinAShortWarmUp) {
  const Trained fitted =
      fit_rows(100'000, [](double x, double other) { return x + std::abs(other); }, 0.3,
               {.test_fraction = 0, .hidden = {8, 8}, .chains = 8, .warmup = 600, .steps = 40});
  const double true_nll = std::log(0.3 * std::sqrt(2 * std::numbers::pi * std::numbers::e));
  EXPECT_NEAR(fitted.result.train.nll(), true_nll, 0.05);
}

TEST(Stopping, QuickGoesOnWhileTheFitImproves) {
  EXPECT_GT(fit_wave(0.001, {.effort = "quick"}).result.warmup, 200U);
}

TEST(Stopping, DearStepsNeverCutTheLongestWarmUpBelowTheShortest) {
  const EncodedSplit data =
      testing::make_data(3000, 1, 0, [](float* x, auto normal) { return x[0] = normal(); });
  for (const char* effort : {"quick", "normal", "thorough"}) {
    const Plan plan = testing::plan_for(data, {.hidden = {200, 200}, .effort = effort});
    EXPECT_GE(plan.effort.most_warmup, plan.effort.least_warmup) << effort;
  }
}

TEST(Stopping, OnlyLargeGainsTakeWarmUpPastItsUsualLimit) {
  const Recipe recipe{.warmup = sampler::Warmup::plain({40, 0.15}),
                      .effort = {0.01, 200, 5000, 128, 0.07, HUGE_VAL, 1000}};
  const auto warmup_at = [&](double gain_a_doubling) {
    std::vector<double> nlls;
    for (std::size_t step = kReviewEvery;; step += kReviewEvery) {
      nlls.push_back(-gain_a_doubling * std::log2(step));
      const std::size_t needed = needed_warmup(nlls, recipe);
      if (needed <= recipe.warmup.closing_from(step)) return needed;
    }
  };
  EXPECT_EQ(warmup_at(0.5), 1000U);
  EXPECT_EQ(warmup_at(1), 5000U);
}

TEST(Stopping, EveryPhaseEndsWithinAWarmUpOfAnyLength) {
  const EncodedSplit data =
      testing::make_data(48'000, 1, 0, [](float* x, auto normal) { return x[0] = normal(); });
  Plan plan = testing::plan_for(data, {});
  for (const std::size_t length : {10, 37, 158, 300, 5000}) {
    plan.lengths = plan.lengths_after(length);
    const auto at = [&](std::size_t index) { return plan.order_of(index, false); };
    EXPECT_DOUBLE_EQ(at(0).estimates[0].power, 1.0 / 16);
    EXPECT_TRUE(at(0).estimates[0].batch.pulls_in_targets);
    const double loosest = sampler::tuned_warmup(plan.traits).phases.front().conditions.power;
    for (std::size_t index = 1; index <= length; ++index)
      ASSERT_THAT(at(index).moment.power, AllOf(Ge(1.0 / 16), Le(loosest * (1 + 1e-9)))) << index;
    EXPECT_FALSE(at(length * 9 / 10).moment.plain_noise);
    EXPECT_EQ(sampler::Conditions(at(length).moment), sampler::Conditions());
  }
  EXPECT_EQ(testing::plan_for(data, {.prior = "hierarchical"}).order_of(0, false).moment.power, 1);
}

TEST(Stopping, AReviewLeavesEachPriorTheTimeThatItsStepsNeedToTighten) {
  const EncodedSplit data =
      testing::make_data(100, 1, 0, [](float* x, auto normal) { return x[0] = normal(); });
  for (const char* prior : {"adaptive", "normal"}) {
    const Plan plan = testing::plan_for(data, {.prior = prior, .effort = "normal"});
    const std::size_t length = needed_warmup(std::vector<double>(12), plan);
    EXPECT_LT(length, plan.effort.most_warmup);
    EXPECT_EQ(plan.warmup.at(12 * kReviewEvery - 1, length).looseness, 1) << prior;
  }
}

TEST(Plan, WarmUpTakesItsBatchesInTurnAndSamplingAtRandom) {
  const EncodedSplit data =
      testing::make_data(4000, 1, 0, [](float* x, auto normal) { return x[0] = normal(); });
  const auto share_in_turn = [&](const Settings& settings, std::size_t first) {
    const Plan plan = testing::plan_for(data, settings);
    double share = 0;
    for (std::size_t index = first; index < first + 512; ++index)
      share += plan.order_of(index, false).estimates[0].batch.index == index % 5 ? 1.0 / 512 : 0;
    return share;
  };
  const double error = std::sqrt(0.2 * 0.8 / 512);
  EXPECT_EQ(share_in_turn({.warmup = 512, .batch_size = 800}, 0), 1);
  EXPECT_NEAR(share_in_turn({.warmup = 512, .batch_size = 800}, 512), 0.2, 4 * error);
}

TEST(Recipe, ItsOwnSettingsGiveItAgain) {
  for (const std::size_t rows : {30, 2000, 9000}) {
    const DataShape shape = testing::make_data(rows, 2, 0, [](float* x, auto normal) {
                              return x[0] = normal();
                            }).shape();
    for (const Settings& given : std::vector<Settings>{{},
                                                       {.hidden = {0}},
                                                       {.prior = "hierarchical"},
                                                       {.step_size = 0.1},
                                                       {.effort = "thorough"},
                                                       {.defaults = "1.1"}}) {
      const Recipe recipe = recipe_for(given, shape);
      EXPECT_EQ(serialise(recipe_for(recipe.settings, shape)), serialise(recipe));
      EXPECT_EQ(serialise(parse_recipe(serialise(recipe))), serialise(recipe));
    }
  }
}

TEST(Baselines, CanBeInterrupted) {
  EncodedSplit data =
      testing::make_data(50, 1, 0, [](float* x, auto normal) { return x[0] = normal(); });
  data.test = data.train;
  support::ThreadPool pool(1);
  diagnostics::Scores none;
  diagnostics::Scores linear;
  EXPECT_THROW(score_baselines(
                   data, testing::plan_for(data, {}).architecture, 1, pool,
                   [] { throw Interrupted(""); }, none, linear),
               Interrupted);
  EXPECT_EQ(none.rows() + linear.rows(), 0U);
}

TEST(Stopping, GivenLengthsAreKeptAndTheOthersDoNotDependOnThreads) {
  const Trained fixed = fit_wave(1, {.warmup = 123, .steps = 77});
  EXPECT_EQ(fixed.result.trace.back().step, 200U);
  const auto means_on = [](std::int64_t threads) {
    std::vector<double> means;
    for (const prediction::Prediction& row : fit_wave(0.5, {.threads = threads}).result.held_out)
      means.push_back(row.mean);
    return means;
  };
  const std::vector<double> alone = means_on(1);
  ASSERT_FALSE(alone.empty());
  EXPECT_EQ(alone, means_on(3));
}

TEST(Stopping, ARunThatIsCutShortStillLearnsItsNoise) {
  const EncodedSplit data = testing::make_data(2000, 1, 0, [](float* x, auto normal) {
    x[0] = normal();
    return (x[0] > 0 ? 1.0F : 0.05F) * normal();
  });
  support::ThreadPool pool(2);
  Driver driver(testing::plan_for(data, {}), data, pool, nullptr);
  Keeper keeper;
  while (!driver.finished()) {
    keeper.keep(driver, driver.advance());
    if (driver.finished() || driver.step() == 0) continue;
    Progress cut = driver.progress;
    cut.lengths = cut_to(driver.plan(), driver.step(), 200 - driver.step());
    driver.restore(cut, driver.ensemble().save());
  }
  EXPECT_LE(driver.step(), 200U);
  // The true noise scores -0.08, and the best of one scale 1.07.
  EXPECT_LT(driver.progress.trace.back().train_nll, 0.5);
}

TEST(Stopping, ATimeLimitAlwaysLeavesADraw) {
  const EncodedSplit data =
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
