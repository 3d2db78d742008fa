// The learned priors, against quadrature and by simulation-based calibration.

#include <array>
#include <map>

#include "support/statistics.hpp"
#include "tests/fitting/fits.hpp"
#include "tests/support/monte_carlo.hpp"

namespace hfhr::fitting {
namespace {

using testing::has_mean;

// With its precision integrated out, the slope is Student-t. Few rows leave that much to say.
TEST(HierarchicalPrior, MatchesQuadratureOnALine) {
  const EncodedSplit data = testing::make_data(8, 1, 0, [](float* x, auto normal) {
    x[0] = normal();
    return 0.8F * x[0] + 0.7F * normal();
  });
  std::array<double, 3> sums{};
  for (int i = 0; i < 160 * 80 * 80; ++i) {
    const double slope = (i % 160 - 80) * 0.04;
    const double bias = (i / 160 % 80 - 40) * 0.07;
    const double log_scale = (static_cast<int>(i / 12'800) - 45) * 0.06;
    const double scale = 1e-3 + 1 / (std::exp(-log_scale) + 0.05);
    double energy =
        1.5 * std::log(0.1 + slope * slope / 2) + bias * bias / 2 + log_scale * log_scale / 20;
    for (std::size_t row = 0; row < 8; ++row) {
      const double z = (data.train.observed[row] - slope * data.train.x[row] - bias) / scale;
      energy += z * z / 2 + std::log(scale);
    }
    for (int power = 0; power < 3; ++power)
      sums[power] += std::exp(-energy) * std::pow(slope, power);
  }
  const auto draws = testing::draw_all(
      data, {.hidden = {0}, .prior = "hierarchical", .chains = 256, .warmup = 2000, .steps = 4000});
  for (const int power : {1, 2}) {
    std::vector<double> means(256);
    for (std::size_t i = 0; i < draws.size(); ++i)
      means[i % 256] += std::pow(draws[i][0], power) * 256 / static_cast<double>(draws.size());
    EXPECT_TRUE(has_mean(means, sums[power] / sums[0])) << power;
  }
}

// The default model as docs/method.md states it, in plain loops.
class Simulator {
 public:
  explicit Simulator(const Plan& plan)
      : architecture_(plan.architecture), prior_(plan.adaptive_prior()) {}

  std::vector<float> draw_parameters() {
    std::vector<double> normals(prior_.dimension());
    for (double& value : normals) value = normal();
    std::vector<float> parameters;
    for (std::size_t i = 0; i < prior_.parameters(); ++i) {
      const models::ScaleGroup& group = prior_.groups[prior_.group_of[i]];
      double scale = group.unit;
      if (const auto f = group.family) {
        const models::ScaleFamily& family = prior_.families[*f];
        scale *= std::log1p(std::exp(family.level +
                                     family.level_spread * normals[prior_.place_of_a(*f)] +
                                     family.spread * normals[prior_.place_of_b(*f)] *
                                         normals[prior_.place_of_c(prior_.group_of[i])]));
      }
      parameters.push_back(static_cast<float>(group.centre + scale * normals[i]));
    }
    return parameters;
  }

  std::vector<double> outputs(const std::vector<float>& parameters, const float* x) const {
    const auto apply = [&](const models::Layer& layer, const std::vector<double>& in) {
      std::vector<double> out(&parameters[layer.biases], &parameters[layer.biases] + layer.outputs);
      for (std::size_t i = 0; i < layer.inputs * layer.outputs; ++i)
        out[i / layer.inputs] += parameters[layer.weights + i] * in[i % layer.inputs];
      return out;
    };
    const std::vector<double> inputs(x, x + architecture_.inputs());
    std::vector<double> z = inputs;
    for (const models::Layer& layer : architecture_.layers()) {
      z = apply(layer, z);
      if (&layer == &architecture_.layers().back()) break;
      for (double& value : z)
        value = architecture_.activation() == models::Activation::kRelu
                    ? std::max(0.0, value)
                    : value / (1 + std::exp(-value));
    }
    const std::vector<double> linear =
        apply(architecture_.linear_path().value_or(models::Layer()), inputs);
    for (std::size_t i = 0; i < linear.size(); ++i) z[i] += linear[i];
    if (const std::optional<models::Waves>& waves = architecture_.waves()) {
      std::vector<double> sines = apply(waves->first, inputs);
      for (double& value : sines) value = std::sin(value);
      const std::vector<double> added = apply(waves->last, sines);
      for (std::size_t i = 0; i < added.size(); ++i) z[i] += added[i];
    }
    return z;
  }

  double draw_target(const std::vector<double>& out, const models::TargetShape& shape) {
    if (architecture_.classifies())
      return std::bernoulli_distribution(1 / (1 + std::exp(out[0] - out[1])))(random_) ? 1 : 0;
    const auto& mixture = std::get<models::Mixture>(architecture_.likelihood());
    std::vector<double> odds{1};
    for (std::size_t k = 1; k < mixture.components; ++k)
      odds.push_back(std::exp(out[mixture.logit(k)]));
    for (std::size_t j = 0; j < mixture.heaps; ++j) odds.push_back(std::exp(out[2 + j]));
    const std::size_t k =
        std::discrete_distribution<std::size_t>(odds.begin(), odds.end())(random_);
    if (k >= mixture.components) return shape.heaps[k - mixture.components];
    const auto scale = [](double s) { return 1e-3 + 1 / (std::exp(-s) + 0.25); };
    return shape.value_of(out[0] + (k > 0 ? scale(out[1]) * out[mixture.offset(k)] : 0) +
                          scale(out[1] + out[mixture.log_ratio(k)]) * normal());
  }

 private:
  double normal() { return std::normal_distribution<double>()(random_); }

  models::Architecture architecture_;
  models::AdaptivePrior prior_;
  std::mt19937 random_{2};
};

// If the parameters come from the prior and the rows from them, then their rank among the
// posterior's draws is uniform, for any function of them.
struct Case {
  std::size_t classes = 0;
  models::TargetShape shape;
  std::vector<std::int64_t> hidden{4};
  std::size_t rows = 24;
  bool has_waves = false;
  /// Of the mean rank, by quantity. docs/accuracy.md has their sizes; here they must only not grow.
  std::map<std::size_t, double> known_biases;
};

void expect_uniform_ranks(const Case& given) {
  const std::size_t classes = given.classes;
  const models::TargetShape& shape = given.shape;
  constexpr int kTables = 300;

  EncodedSplit data = testing::make_data(given.rows, 2, classes, [](float* x, auto normal) {
    x[0] = normal();
    x[1] = 0.6F * x[0] + 0.8F * normal();
    return 0.0F;
  });
  data.encoding.response.shape = shape;
  Settings settings{.hidden = given.hidden, .chains = 8, .warmup = 600, .steps = 200, .thin = 50};
  if (!given.has_waves) settings.defaults = "1.1";
  Simulator simulator(testing::plan_for(data, settings));
  const auto quantities = [&](const std::vector<float>& parameters) {
    const std::vector<double> here = simulator.outputs(parameters, data.train.x.data());
    const std::vector<double> there = simulator.outputs(parameters, &data.train.x[2]);
    const double change = here[0] - there[0] - (classes > 0 ? here[1] - there[1] : 0);
    return std::array{
        here[0] - (classes > 0 ? here[1] : 0),           change,     std::abs(change), here[1],
        here[std::min<std::size_t>(2, here.size() - 1)], here.back()};
  };
  std::array<std::vector<double>, 6> ranks;
  for (int table = 0; table < kTables; ++table) {
    // A real target is standardised. Choosing tables by their rows alone keeps the ranks uniform.
    std::vector<float> truth;
    do {
      truth = simulator.draw_parameters();
      for (std::size_t row = 0; row < data.train.size(); ++row)
        data.train.observed[row] =
            simulator.draw_target(simulator.outputs(truth, &data.train.x[2 * row]), shape);
    } while (classes == 0 && !(std::abs(std::log(support::variance(data.train.observed) /
                                                 shape.scale / shape.scale)) < std::log(4)));
    data.encoding.response.encode(data.train);
    settings.seed = table;
    const auto draws = testing::draw_all(data, settings, 1);
    for (std::vector<double>& of_one : ranks) of_one.push_back(-0.5);
    const auto of_truth = quantities(truth);
    for (const std::vector<float>& draw : draws) {
      const auto of_draw = quantities(draw);
      for (std::size_t i = 0; i < ranks.size(); ++i)
        ranks[i].back() += (of_draw[i] < of_truth[i] ? 1 : 0) / static_cast<double>(draws.size());
    }
  }

  // A rank among 32 independent draws has the variance (1 + 2/32)/12.
  for (std::size_t i = 0; i < ranks.size(); ++i) {
    if (given.known_biases.contains(i)) {
      EXPECT_LT(std::abs(support::mean(ranks[i])), given.known_biases.at(i)) << i;
      continue;
    }
    EXPECT_TRUE(has_mean(ranks[i], 0)) << i;
    EXPECT_TRUE(has_mean(testing::powers(ranks[i], 2), (1 + 2.0 / 32) / 12)) << i;
  }
}

TEST(AdaptivePrior, IsCalibratedForClasses) {
  expect_uniform_ranks({.classes = 2, .hidden = {}, .has_waves = true});
}
TEST(AdaptivePrior, IsCalibratedForExactValues) { expect_uniform_ranks({}); }
TEST(AdaptivePrior, IsCalibratedForTheDefaultModelsLocation) {
  expect_uniform_ranks({.hidden = {}, .has_waves = true, .known_biases = {{2, 0.12}, {3, 0.24}}});
}
// The default layers are whitened from 48 rows on.
TEST(AdaptivePrior, IsCalibratedWithWhitenedLayers) {
  expect_uniform_ranks({.hidden = {}, .rows = 48, .known_biases = {{3, 0.12}}});
}
TEST(AdaptivePrior, IsCalibratedForCountsWithAHeapAtZero) {
  expect_uniform_ranks({.shape = {2, 2, {{-1, 0, 1}, {-0.6, 0, 1.5}}, 1, 0, HUGE_VAL, {0}}});
}

// Five switches make 32 cells, whose means lie far apart and are unrelated. The network can fit
// each, and its prior is flat at the scale of their errors. So each is Gaussian about its rows'
// mean.
TEST(AdaptivePrior, SmallBatchesGiveEachCellItsExactPosterior) {
  constexpr std::size_t kCells = 32;
  constexpr std::size_t kRowsOfACell = 150;
  constexpr float kNoise = 0.3F;
  std::vector<float> levels;
  std::size_t row = 0;
  const EncodedSplit data =
      testing::make_data(kCells * kRowsOfACell, 5, 0, [&](float* x, auto normal) {
        const std::size_t cell = row++ % kCells;
        if (levels.size() < kCells) levels.push_back(normal());
        for (std::size_t i = 0; i < 5; ++i) x[i] = (cell >> i & 1) != 0 ? 1 : -1;
        return levels[cell] + kNoise * normal();
      });
  const Settings settings{.steps = 2000, .thin = 50, .noise_scale = kNoise};
  const Plan plan = testing::plan_for(data, settings);
  ASSERT_TRUE(plan.traits.small_batches);
  const auto draws = testing::draw_all(data, settings);
  const Simulator simulator(plan);
  std::vector<double> first(plan.chains);
  std::vector<double> second(plan.chains);
  const double share =
      static_cast<double>(plan.chains) / static_cast<double>(kCells * draws.size());
  for (std::size_t cell = 0; cell < kCells; ++cell) {
    double mean = 0;
    for (std::size_t i = cell; i < data.train.size(); i += kCells)
      mean += data.train.observed[i] / kRowsOfACell;
    for (std::size_t i = 0; i < draws.size(); ++i) {
      const double z = (simulator.outputs(draws[i], &data.train.x[5 * cell])[0] - mean) *
                       std::sqrt(kRowsOfACell) / kNoise;
      first[i % plan.chains] += share * z;
      second[i % plan.chains] += share * z * z;
    }
  }
  EXPECT_TRUE(has_mean(first, 0, 0.02));
  EXPECT_NEAR(std::sqrt(support::mean(second)), 1, 0.1);
}

}  // namespace
}  // namespace hfhr::fitting
