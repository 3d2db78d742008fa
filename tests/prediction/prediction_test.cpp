#include <gmock/gmock.h>

#include <boost/math/distributions/normal.hpp>
#include <boost/math/distributions/students_t.hpp>

#include "prediction/predictor.hpp"
#include "tests/support/instruction_sets.hpp"
#include "tests/support/monte_carlo.hpp"

namespace hfhr::prediction {
namespace {

using models::Symmetric;

constexpr Symmetric kGaussian;
constexpr Symmetric kStudentT{.heavy_tails = true};

support::ThreadPool pool(2);

struct Component {
  float mean;
  float log_scale;
  float log_tail;
};

// A linear model whose one feature is 0, so that each draw's bias is its mean.
Prediction predict(const std::vector<Component>& components, Symmetric likelihood, double observed,
                   const Request& request) {
  const models::Architecture architecture({1}, {}, models::Activation::kRelu, likelihood);
  std::vector<float> records;
  for (const Component& component : components) {
    std::vector<float> record{0, component.mean, component.log_scale, component.log_tail};
    record.resize(architecture.parameters() + kStatistics);
    records.insert(records.end(), record.begin(), record.end());
  }
  Model model{architecture, {}, hold_draws(records, 1, architecture.parameters())};
  model.encoding.response.shape = {100, 10};
  Prediction result;
  Predictor(model, pool)
      .run({{1, 0, {0}, {}, {model.encoding.response.shape.target_of(observed)}}, {observed}, {0}},
           request, [&](const Prediction& prediction) { result = prediction; });
  return result;
}

const std::vector<Component> kComponents{{-1, -1, -3}, {0.5, -2, 0}, {2, -0.5, 2}};

// The mixture's distribution function and density, from Boost's distributions.
std::pair<double, double> exact(Symmetric likelihood, double y) {
  std::pair<double, double> sums;
  for (const Component& component : kComponents) {
    const double scale = 10 * (1e-3 + 1 / (std::exp(-component.log_scale) + 0.05));
    const double z = (y - 100 - 10 * component.mean) / scale;
    const boost::math::students_t heavy(2.1 + 8 * std::exp(component.log_tail));
    const boost::math::normal light;
    sums.first += (likelihood.heavy_tails ? cdf(heavy, z) : cdf(light, z)) / 3;
    sums.second += (likelihood.heavy_tails ? pdf(heavy, z) : pdf(light, z)) / scale / 3;
  }
  return sums;
}

double exact_crps(Symmetric likelihood, double y) {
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
  for (const Symmetric likelihood : {kGaussian, kStudentT}) {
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
  Prediction prediction = predict({{-1, -1, 0}, {2, 0, 1}}, kStudentT, NAN, {.outcomes = 100'000});
  for (double& outcome : prediction.outcomes)
    outcome = (outcome - prediction.mean) / prediction.sd();
  EXPECT_TRUE(testing::has_mean(prediction.outcomes, 0));
  EXPECT_TRUE(testing::has_mean(testing::powers(prediction.outcomes, 2), 1));
}

TEST(Predictor, StreamsDrawsThatAreTooManyToKeep) {
  constexpr std::size_t kFeatures = 4000;
  const models::Architecture architecture({kFeatures}, {}, models::Activation::kRelu, kGaussian);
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
      .run({{kFeatures, 0, std::vector<float>(kFeatures), {}, {{}}}, {0}, {0}}, {},
           [&](const Prediction& prediction) { mean = prediction.mean; });
  EXPECT_NEAR(mean, 1501, 0.01);
}

}  // namespace
}  // namespace hfhr::prediction
