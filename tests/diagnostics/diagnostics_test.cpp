#include <gmock/gmock.h>

#include <random>

#include "checks/verdict.hpp"
#include "diagnostics/survival.hpp"

namespace hfhr::diagnostics {
namespace {

using ::testing::HasSubstr;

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
  EXPECT_NEAR(coin.largest_shortfall(), 0, 1e-9);
  EXPECT_NEAR(coin.largest_imbalance(), 0, 1e-9);
}

// A run on 2,000 held-out rows that is sound, but for what is changed.
struct Case {
  /// From a uniform level to the one at which the target falls.
  double (*level)(double) = [](double uniform) { return uniform; };
  double nll = 0;
  double linear_crps = 1.1;
  double mean = 10;
};

template <class Spoil>
Verdict verdict_after(Spoil spoil, Case run = {}) {
  Health health{.chains = std::vector<ChainHealth>(16),
                .draws_per_chain = 100,
                .temperature = 1.02,
                .typical_prediction = {.r_hat = 2},
                .monte_carlo_error = 0.1};
  spoil(health);
  Scores test;
  Scores baseline;
  Scores linear;
  for (int i = 0; i < 2000; ++i) {
    const double observed = i % 2 == 0 ? 9 : 11;
    test.add({.observed = observed,
              .log_density = -run.nll,
              .mean = run.mean,
              .crps = 1,
              .cumulative = run.level((i + 0.5) / 2000)});
    baseline.add({.observed = observed, .log_density = -1, .crps = 2, .cumulative = 0.5});
    linear.add(
        {.observed = observed, .log_density = -1, .crps = run.linear_crps, .cumulative = 0.5});
  }
  return judge({health, test, test, test, baseline, linear, false, false, true, true, true, 5000});
}

TEST(Verdict, NamesEachFaultOfThePredictions) {
  const auto text_of = [](Case run) {
    return verdict_after([](Health& /*health*/) {}, run).text.worded();
  };
  EXPECT_THAT(text_of({[](double u) { return 0.25 + u / 2; }}),
              HasSubstr("wider than they need be"));
  EXPECT_THAT(text_of({[](double u) { return 1.5 * u - 0.25; }}),
              HasSubstr("90% intervals hold 60%"));
  EXPECT_THAT(text_of({[](double u) { return 0.06 + u; }}),
              HasSubstr("0% are below their 90% interval and 11% above"));
  // Two peaks taken for one: the tails are right and the middle is empty.
  EXPECT_THAT(
      text_of({[](double u) { return std::abs(u - 0.5) < 0.3 ? (u < 0.5 ? 0.2 : 0.8) : u; }}),
      HasSubstr("wrong shape"));
  EXPECT_THAT(text_of({.mean = 9.6}), HasSubstr("average 9.6, and their targets 10"));
  EXPECT_THAT(text_of({.nll = 1}), HasSubstr("no better"));
  EXPECT_THAT(text_of({.linear_crps = 0.8}), HasSubstr("linear model does clearly better"));
}

TEST(Verdict, NamesEachFaultOfTheChainsAndIsQuietWithoutOne) {
  EXPECT_EQ(verdict_after([](Health& /*health*/) {}).worst, kInfo);
  EXPECT_EQ(verdict_after([](Health& health) { health.temperature = 2; }).worst, kUnreliable);
  EXPECT_THAT(
      verdict_after([](Health& health) { health.chains[3].collapsed = true; }).text.worded(),
      HasSubstr("collapsed"));
  EXPECT_THAT(verdict_after([](Health& health) {
                health.chains.assign(16, {.recoveries = 1});
              }).text.worded(),
              HasSubstr("blew up"));
  EXPECT_THAT(verdict_after([](Health& health) { health.drift = 0.3; }).next.worded(),
              HasSubstr("--warmup"));
  EXPECT_THAT(verdict_after([](Health& health) { health.monte_carlo_error = 0.4; }).text.worded(),
              HasSubstr("disagree"));
}

TEST(Verdict, ARunTooShortToJudgeIsNotCalledGood) {
  const Scores none;
  const auto codes = [&](std::size_t chains, std::size_t draws, std::size_t warmup) {
    const Health health{
        .chains = std::vector<ChainHealth>(chains), .draws_per_chain = draws, .temperature = 1};
    std::vector<std::string> found;
    for (const Note& note : judge({.health = health,
                            .train = none,
                            .checked_train = none,
                            .test = none,
                            .baseline = none,
                            .linear = none,
                            .tuned = true,
                            .warmup = warmup})
                                .findings)
      found.push_back(note.code);
    return found;
  };
  EXPECT_THAT(codes(16, 8, 300), ::testing::IsEmpty());
  EXPECT_THAT(codes(2, 100, 300), ::testing::ElementsAre("few-draws"));
  EXPECT_THAT(codes(16, 3, 300), ::testing::ElementsAre("few-draws"));
  EXPECT_THAT(codes(16, 8, 30), ::testing::ElementsAre("short-warmup"));
}

TEST(Verdict, ProbabilitiesThatAreTooSureAreCaught) {
  const auto codes = [](double claimed) {
    Scores test;
    Scores baseline;
    // The likelier class is right in seven rows of ten.
    for (int i = 0; i < 2000; ++i) {
      const double first = i % 20 < 10 ? claimed : 1 - claimed;
      const bool is_first = (i % 10 < 7) == (first > 0.5);
      const double observed = is_first ? 0 : 1;
      test.add({.observed = observed,
                .log_density = std::log(is_first ? first : 1 - first),
                .probabilities = {first, 1 - first}});
      baseline.add(
          {.observed = observed, .log_density = std::log(0.5), .probabilities = {0.5, 0.5}});
    }
    const Health health{
        .chains = std::vector<ChainHealth>(16), .draws_per_chain = 8, .temperature = 1};
    std::vector<std::string> found;
    for (const Note& note :
         judge({health, test, test, test, baseline, baseline, true, false, true, true, true, 5000})
             .findings)
      found.push_back(note.code);
    return found;
  };
  EXPECT_THAT(codes(0.7), ::testing::IsEmpty());
  EXPECT_THAT(codes(0.85), ::testing::Contains("probabilities-off"));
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
