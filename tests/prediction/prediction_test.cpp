#include <gmock/gmock.h>

#include <boost/math/distributions/normal.hpp>
#include <boost/math/distributions/students_t.hpp>
#include <random>

#include "diagnostics/verdict.hpp"
#include "tests/support/instruction_sets.hpp"
#include "tests/support/monte_carlo.hpp"

namespace hfhr::prediction {
namespace {

using namespace diagnostics;
using models::Likelihood;
using ::testing::HasSubstr;

support::ThreadPool pool(2);

struct Component {
  float mean;
  float log_scale;
  float log_tail;
};

// A linear model whose one feature is 0, so that each draw's bias is its mean.
Prediction predict(const std::vector<Component>& components, Likelihood likelihood, double observed,
                   const Request& request) {
  const models::Architecture architecture(1, {}, models::Activation::kRelu, likelihood, 0);
  std::vector<float> records;
  for (const Component& component : components) {
    std::vector<float> record{0, component.mean, component.log_scale, component.log_tail};
    record.resize(architecture.parameters() + kStatistics);
    records.insert(records.end(), record.begin(), record.end());
  }
  Model model{architecture, {}, hold_draws(records, 1, architecture.parameters())};
  model.encoding.target_centre = 100;
  model.encoding.target_scale = 10;
  Prediction result;
  Predictor(model, pool)
      .run({1, {0}, {0}, {observed}, {0}}, request,
           [&](const Prediction& prediction) { result = prediction; });
  return result;
}

const std::vector<Component> kComponents{{-1, -1, -3}, {0.5, -2, 0}, {2, -0.5, 2}};

// The mixture's distribution function and density, from Boost's distributions.
std::pair<double, double> exact(Likelihood likelihood, double y) {
  std::pair<double, double> sums;
  for (const Component& component : kComponents) {
    const double scale = 10 * (1e-3 + 1 / (std::exp(-component.log_scale) + 0.05));
    const double z = (y - 100 - 10 * component.mean) / scale;
    const boost::math::students_t heavy(2.1 + 8 * std::exp(component.log_tail));
    const boost::math::normal light;
    sums.first += (likelihood == Likelihood::kStudentT ? cdf(heavy, z) : cdf(light, z)) / 3;
    sums.second +=
        (likelihood == Likelihood::kStudentT ? pdf(heavy, z) : pdf(light, z)) / scale / 3;
  }
  return sums;
}

double exact_crps(Likelihood likelihood, double y) {
  double sum = 0;
  for (int i = 0; i < 6000; ++i) {
    const double offset = (i + 0.5) * 0.1;
    sum += 0.1 * (std::pow(exact(likelihood, y - offset).first, 2) +
                  std::pow(1 - exact(likelihood, y + offset).first, 2));
  }
  return sum;
}

TEST(Predictor, MatchesTheMixtureOfBoostsDistributions) {
  const Request request{.quantiles = {0.001, 0.05, 0.35, 0.5, 0.95, 0.999}, .scores = true};
  for (const Likelihood likelihood : {Likelihood::kGaussian, Likelihood::kStudentT}) {
    for (const double y : {60.0, 104.0, 125.0}) {
      const double crps = exact_crps(likelihood, y);
      testing::on_every_instruction_set([&] {
        const Prediction prediction = predict(kComponents, likelihood, y, request);
        EXPECT_NEAR(prediction.log_density, std::log(exact(likelihood, y).second), 1e-4);
        EXPECT_NEAR(prediction.cumulative, exact(likelihood, y).first, 1e-4);
        EXPECT_NEAR(prediction.crps / crps, 1, 0.02);
        EXPECT_NEAR(prediction.mean, 105, 1e-4);
        EXPECT_NEAR(prediction.sd_epistemic, std::sqrt(150), 1e-4);
        for (std::size_t i = 0; i < request.quantiles.size(); ++i)
          EXPECT_NEAR(exact(likelihood, prediction.quantiles[i]).first, request.quantiles[i], 1e-4);
      });
    }
  }
}

TEST(Predictor, SimulatedOutcomesHaveThePredictiveMoments) {
  Prediction prediction =
      predict({{-1, -1, 0}, {2, 0, 1}}, Likelihood::kStudentT, NAN, {.outcomes = 100'000});
  for (double& outcome : prediction.outcomes)
    outcome = (outcome - prediction.mean) / prediction.sd();
  EXPECT_TRUE(testing::has_mean(prediction.outcomes, 0));
  EXPECT_TRUE(testing::has_mean(testing::powers(prediction.outcomes, 2), 1));
}

TEST(Predictor, StreamsDrawsThatAreTooManyToKeep) {
  constexpr std::size_t kFeatures = 4000;
  const models::Architecture architecture(kFeatures, {}, models::Activation::kRelu,
                                          Likelihood::kGaussian, 0);
  Model model{architecture, {}, {3, 1001, architecture.parameters()}};
  model.draws.read = [&](std::size_t first, std::size_t count) {
    EXPECT_LT(count, 500U);
    std::vector<float> records(3 * count * model.draws.record_size());
    for (std::size_t i = 0; i < 3 * count; ++i)
      records[i * model.draws.record_size() + kFeatures] = static_cast<float>(3 * first + i);
    return records;
  };
  double mean = 0;
  Predictor(model, pool)
      .run({kFeatures, std::vector<float>(kFeatures), {0}, {0}, {0}}, {},
           [&](const Prediction& prediction) { mean = prediction.mean; });
  EXPECT_NEAR(mean, 1501, 0.01);
}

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

TEST(Verdict, NamesEachProblemAndIsQuietWithoutOne) {
  const auto verdict_after = [](auto spoil, double cumulative_spread = 1, double nll = 0) {
    Health health{.chains = std::vector<ChainHealth>(16),
                  .draws_per_chain = 100,
                  .temperature = 1.02,
                  .typical_prediction = {.r_hat = 2},
                  .monte_carlo_error = 0.1};
    spoil(health);
    Scores test;
    Scores baseline;
    for (int i = 0; i < 500; ++i) {
      test.add({.observed = 0,
                .log_density = -nll,
                .cumulative = 0.5 + cumulative_spread * (i - 249.5) / 500});
      baseline.add({.observed = 0, .log_density = -1});
    }
    return judge({health, test, baseline, false, true, 5000});
  };
  const auto nothing = [](Health& /*health*/) {};
  EXPECT_EQ(verdict_after(nothing).trust, Trust::kGood);
  EXPECT_THAT(verdict_after(nothing, 0.5).text, HasSubstr("wider than they need be"));
  EXPECT_THAT(verdict_after(nothing, 1.5).text, HasSubstr("90% intervals hold 60%"));
  EXPECT_THAT(verdict_after(nothing, 1, 1).text, HasSubstr("no better"));
  EXPECT_EQ(verdict_after([](Health& health) { health.temperature = 2; }).trust,
            Trust::kUnreliable);
  EXPECT_THAT(verdict_after([](Health& health) { health.chains[3].collapsed = true; }).text,
              HasSubstr("collapsed"));
  EXPECT_THAT(
      verdict_after([](Health& health) { health.chains.assign(16, {.recoveries = 1}); }).text,
      HasSubstr("blew up"));
  EXPECT_THAT(verdict_after([](Health& health) { health.drift = 0.3; }).next,
              HasSubstr("--warmup"));
  EXPECT_THAT(verdict_after([](Health& health) { health.monte_carlo_error = 0.4; }).text,
              HasSubstr("disagree"));
}

}  // namespace
}  // namespace hfhr::prediction
