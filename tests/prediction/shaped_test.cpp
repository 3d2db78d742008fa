// The mixture likelihood's predictive, against a fine grid over the latent number.

#include <boost/math/distributions/normal.hpp>
#include <map>

#include "prediction/predictor.hpp"
#include "tests/support/instruction_sets.hpp"
#include "tests/support/monte_carlo.hpp"

namespace hfhr::prediction {
namespace {

using models::TargetShape;

// Location, log scale, a heap's logit, and the two components' log ratio; offset, logit, log ratio.
const std::vector<std::vector<float>> kDraws{{-0.4F, -0.5F, -1, 0.2F, 1.5F, -0.5F, -0.6F},
                                             {0.3F, -0.9F, -2, -0.1F, -1, 0.4F, 0.5F},
                                             {0.1F, -0.3F, 0, 0, 2, -2, 0}};

// A linear model whose one feature is 0, so that its biases are its outputs.
Prediction predict(const TargetShape& shape, double observed, const Request& request) {
  const models::Architecture architecture({1}, {}, models::Activation::kRelu,
                                          models::Mixture{2, 1});
  std::vector<float> records;
  for (const std::vector<float>& biases : kDraws) {
    records.resize(records.size() + biases.size());
    records.insert(records.end(), biases.begin(), biases.end());
    records.resize(records.size() + kStatistics);
  }
  const Model model{architecture,
                    {.response = {.shape = shape}},
                    hold_draws(records, 1, architecture.parameters())};
  support::ThreadPool alone(1);
  Prediction result;
  Predictor(model, alone)
      .run({{1, 0, {0}, {}, {shape.target_of(observed)}}, {observed}, {0}}, request,
           [&](const Prediction& prediction) { result = prediction; });
  return result;
}

// The probability of each value, and each draw's mean.
struct Grid {
  explicit Grid(const TargetShape& shape) {
    const auto scale = [](double s) { return 1e-3 + 1 / (std::exp(-s) + 0.25); };
    for (const std::vector<float>& out : kDraws) {
      const double total = 1 + std::exp(out[2]) + std::exp(out[5]);
      const boost::math::normal first(out[0], scale(out[1] + out[3]));
      const boost::math::normal second(out[0] + scale(out[1]) * out[4], scale(out[1] + out[6]));
      means.push_back(0);
      const auto add = [&](double value, double mass) {
        masses[value] += mass / total / 3;
        means.back() += value * mass / total;
      };
      add(shape.heaps[0], std::exp(out[2]));
      for (int i = -60'000; i < 60'000; ++i) {
        const double z = (i + 0.5) * 1e-4;
        add(shape.value_of(z), 1e-4 * (pdf(first, z) + std::exp(out[5]) * pdf(second, z)));
      }
    }
  }

  template <class Function>
  double expectation(Function function) const {
    double sum = 0;
    for (const auto& [value, mass] : masses) sum += mass * function(value);
    return sum;
  }

  // E|Y − y| − E|Y − Y'|/2
  double crps(double y) const {
    double below = 0;
    double sum = 0;
    for (const auto& [value, mass] : masses) {
      sum += mass * (std::abs(value - y) - value * (2 * below + mass - 1));
      below += mass;
    }
    return sum;
  }

  std::map<double, double> masses;
  std::vector<double> means;
};

const support::Curve kBent{{-2, -1, 0, 1, 2}, {-0.9, -0.6, 0, 1.2, 4}};

void expect_matches_grid(const TargetShape& shape, const std::vector<double>& observed) {
  const Grid grid(shape);
  const double mean = grid.expectation([](double y) { return y; });
  const double sd = std::sqrt(grid.expectation([&](double y) { return (y - mean) * (y - mean); }));
  double between = 0;
  for (const double own : grid.means) between += (own - mean) * (own - mean) / 3;
  const Request request{.quantiles = {0.001, 0.05, 0.2, 0.35, 0.5, 0.8, 0.95, 0.999},
                        .scores = true};
  for (const double y : observed) {
    const auto within = [&](double low, double high) {
      return grid.expectation([&](double value) { return value >= low && value <= high ? 1 : 0; });
    };
    const double likelihood =
        grid.masses.contains(y) ? grid.masses.at(y) : within(y - 0.1, y + 0.1) / 0.2;
    const double crps = grid.crps(y);
    testing::on_every_instruction_set([&] {
      const Prediction prediction = predict(shape, y, request);
      EXPECT_NEAR(prediction.mean, mean, 1e-3 * sd);
      EXPECT_NEAR(prediction.sd() / sd, 1, 1e-3);
      EXPECT_NEAR(prediction.sd_epistemic / std::sqrt(between), 1, 2e-3);
      EXPECT_NEAR(prediction.log_density, std::log(likelihood), 0.01) << y;
      EXPECT_NEAR(prediction.cumulative, within(-HUGE_VAL, y), 2e-4) << y;
      EXPECT_NEAR(prediction.below, 1 - within(y, HUGE_VAL), 2e-4) << y;
      EXPECT_NEAR(prediction.crps / crps, 1, 0.03) << y;
      for (std::size_t i = 0; i < request.quantiles.size(); ++i) {
        EXPECT_GT(within(-HUGE_VAL, prediction.quantiles[i]), request.quantiles[i] - 2e-4);
        EXPECT_GT(within(prediction.quantiles[i], HUGE_VAL), 1 - request.quantiles[i] - 2e-4);
      }
    });
  }
  std::vector<double> outcomes = predict(shape, NAN, {.outcomes = 30'000}).outcomes;
  for (double& outcome : outcomes) outcome = (outcome - mean) / sd;
  EXPECT_TRUE(testing::has_mean(outcomes, 0));
  EXPECT_TRUE(testing::has_mean(testing::powers(outcomes, 2), 1));
}

TEST(Mixture, SkewedWithAHeapAtZero) {
  expect_matches_grid({8, 10, kBent, 0, 0, HUGE_VAL, {0}}, {0, 5, 30});
}

TEST(Mixture, CappedWithAHeapInside) {
  expect_matches_grid({8, 10, {}, 0, -HUGE_VAL, 20, {10}}, {-3, 10, 12, 20});
}

TEST(Mixture, Counts) { expect_matches_grid({2, 3, kBent, 1, 0, HUGE_VAL, {0}}, {0, 1, 4, 9}); }

TEST(Mixture, AValueThatWasRuledOutStillHasAFiniteScore) {
  const Prediction prediction =
      predict({8, 10, kBent, 0, 0, HUGE_VAL, {0}}, -1e12, {.scores = true});
  EXPECT_LT(prediction.log_density, -20);
  EXPECT_GT(prediction.log_density, -100);
  EXPECT_NEAR(prediction.crps / 1e12, 1, 1e-3);
}

}  // namespace
}  // namespace hfhr::prediction
