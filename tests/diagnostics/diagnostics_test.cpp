#include <gmock/gmock.h>

#include <random>

#include "diagnostics/convergence.hpp"
#include "diagnostics/scores.hpp"
#include "diagnostics/survival.hpp"

namespace hfhr::diagnostics {
namespace {

TEST(Scores, MatchValuesWorkedOutByHand) {
  Scores scores;
  scores.add({.observed = 0, .log_density = std::log(0.85), .probabilities = {0.85, 0.15}});
  scores.add({.observed = 0, .log_density = std::log(0.35), .probabilities = {0.35, 0.65}});
  scores.add({.probabilities = {0.5, 0.5}});
  EXPECT_EQ(scores.rows(), 2U);
  EXPECT_DOUBLE_EQ(scores.accuracy(), 0.5);
  EXPECT_NEAR(scores.brier(), 0.15 * 0.15 + 0.65 * 0.65, 1e-12);
  EXPECT_NEAR(scores.calibration_error(), 0.4, 1e-12);
  Scores intervals;
  for (const double cumulative : {0.04, 0.06, 0.5, 0.94, 0.99})
    intervals.add({.observed = 1, .log_density = 0, .crps = 0, .cumulative = cumulative});
  EXPECT_DOUBLE_EQ(intervals.coverage(90), 0.6);
  EXPECT_DOUBLE_EQ(intervals.coverage(50), 0.2);
}

TEST(Convergence, FindsTheEffectiveSizeOfAnAutoregressionAndAStrayChain) {
  std::mt19937 random(1);
  std::normal_distribution<double> normal;
  std::vector<double> values(80'000);
  for (std::size_t i = 4; i < values.size(); ++i) values[i] = 0.6 * values[i - 4] + normal(random);
  EXPECT_NEAR(convergence_of(values, 4).ess_bulk / 20'000, 1, 0.1);
  EXPECT_LT(convergence_of(values, 4).r_hat, 1.005);
  for (std::size_t i = 0; i < values.size(); i += 4) values[i] += 2;
  EXPECT_GT(convergence_of(values, 4).r_hat, 1.1);
}

TEST(Convergence, ShortChainsThatKeepApartCountAsTheirHalves) {
  std::mt19937 random(1);
  std::normal_distribution<double> normal;
  for (const std::size_t draws : {8, 10}) {
    std::vector<double> values(16 * draws);
    for (std::size_t i = 0; i < values.size(); ++i)
      values[i] = 100 * static_cast<double>(i % 16) + normal(random);
    EXPECT_NEAR(convergence_of(values, 16).ess_bulk, 36, 8) << draws;
  }
}

TEST(Calibration, ACountIsSpreadOverTheLevelsThatItTakesUp) {
  Calibration coin;
  for (int i = 0; i < 10; ++i) coin.add(i < 7 ? 0 : 0.7, i < 7 ? 0.7 : 1);
  EXPECT_NEAR(coin.share_below(10), 0.05, 1e-9);
  EXPECT_NEAR(coin.share_within(50), 0.5, 1e-9);
}

// The patients on 6-mercaptopurine of Freireich and others (1963), as in Kleinbaum and Klein's
// table.
TEST(Survival, KaplanMeierHasThePublishedValues) {
  const std::vector<double> times{6, 7, 10, 13, 16, 22, 23};
  std::vector<prediction::Prediction> rows;
  for (const double weeks :
       {6, 6, 6, 7, 10, 13, 16, 22, 23, -6, -9, -10, -11, -17, -19, -20, -25, -32, -32, -34, -35}) {
    rows.push_back({.observed = std::abs(weeks),
                    .censoring = weeks < 0 ? models::Censoring::kAbove : models::Censoring::kNone,
                    .chances = std::vector<double>(times.size())});
  }
  EXPECT_THAT(compare_survival(rows, times).groups.at(0).observed,
              ::testing::Pointwise(::testing::DoubleNear(1e-4),
                                   {0.8571, 0.8067, 0.7529, 0.6902, 0.6275, 0.5378, 0.4482}));
}

}  // namespace
}  // namespace hfhr::diagnostics
