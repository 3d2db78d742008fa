#include <array>
#include <cstring>
#include <numeric>

#include "engine/fused/fused.hpp"
#include "fitting/network_block.hpp"
#include "fitting/options.hpp"
#include "hfhr/error.hpp"
#include "tests/fitting/fits.hpp"
#include "tests/sampler/exact.hpp"
#include "tests/support/monte_carlo.hpp"

namespace hfhr::fitting {
namespace {

using testing::draw_all;
using testing::has_mean;
using testing::make_data;

EncodedSplit wavy(std::size_t rows) {
  return make_data(rows, 3, 0, [](float* x, auto normal) {
    std::generate_n(x, 3, normal);
    return std::sin(2 * x[0]) + 0.2F * normal();
  });
}

class EachEngine : public ::testing::TestWithParam<const char*> {};
INSTANTIATE_TEST_SUITE_P(Fit, EachEngine,
                         ::testing::ValuesIn(engine::has_torch_engines()
                                                 ? std::vector{"fused", "torch"}
                                                 : std::vector{"fused"}),
                         [](const auto& one) { return std::string(one.param); });

// The weights of a feature that is always 0 feel the prior alone, which is exactly Gaussian.
TEST_P(EachEngine, EverySchemeHasItsExactStationaryVariance) {
  constexpr std::size_t kWeights = 100;
  const EncodedSplit data =
      make_data(1, kWeights / 2, 2, [](float* /*x*/, auto /*normal*/) { return 0.0F; });
  for (const testing::GaussianCase& c : testing::gaussian_cases()) {
    const Settings settings{.hidden = {0},
                            .prior_scale = 1 / std::sqrt(c.curvature),
                            .sampler = c.scheme,
                            .step_size = c.h,
                            .gamma = c.gamma,
                            .alpha = c.alpha,
                            .chains = 512,
                            .warmup = testing::kStepsToSettle,
                            .steps = 1,
                            .engine = GetParam()};
    std::vector<double> squares;
    for (const std::vector<float>& q : draw_all(data, settings))
      squares.push_back(std::inner_product(&q[0], &q[kWeights], q.begin(), 0.0) / kWeights);
    EXPECT_TRUE(has_mean(squares, testing::stationary_variance(c)))
        << c.scheme << ", α = " << c.alpha << ", γ = " << c.gamma;
  }
}

// Two correlated features, the second scaled by `shrink`, and an intercept.
class LinearRegression {
 public:
  LinearRegression(std::size_t rows, float shrink, float noise, bool weighted = false)
      : data(make_data(rows, 2, 0, [=](float* x, auto normal) {
          const float shared = normal();
          x[0] = shared;
          x[1] = shrink * (0.7F * shared + 0.7F * normal());
          return x[0] - 0.5F * x[1] + 0.3F + noise * normal();
        })) {
    for (std::size_t row = 0; weighted && row < rows; ++row)
      data.train.y[row].weight = row % 4 == 0 ? 5 : 0.25;
    // Given the noise the posterior is Gaussian, and the noise is integrated out on a grid.
    double mass = 0;
    const double reference = given_noise(std::log(noise)).log_weight;
    for (int i = -500; i <= 500; ++i) {
      const Conditional conditional = given_noise(std::log(noise) + i * 0.02 / std::sqrt(rows));
      const double weight = std::exp(conditional.log_weight - reference);
      mass += weight;
      for (std::size_t k = 0; k < 3; ++k) {
        mean_[k] += weight * conditional.mean[k];
        variance_[k] += weight * (conditional.variance[k] + std::pow(conditional.mean[k], 2));
      }
    }
    for (std::size_t k = 0; k < 3; ++k) {
      mean_[k] /= mass;
      variance_[k] = variance_[k] / mass - mean_[k] * mean_[k];
    }
  }

  // Chains are independent, so their averages give honest standard errors.
  void expect_posterior(Settings settings, double variance_bias) const {
    settings.hidden = {0};
    settings.prior = "normal";
    const auto chains = static_cast<std::size_t>(*settings.chains);
    const auto draws = draw_all(data, settings);
    const double share = static_cast<double>(chains) / static_cast<double>(draws.size());
    for (std::size_t k = 0; k < 3; ++k) {
      std::vector<double> first(chains);
      std::vector<double> second(chains);
      for (std::size_t i = 0; i < draws.size(); ++i) {
        const double z = (draws[i][k] - mean_[k]) / std::sqrt(variance_[k]);
        first[i % chains] += share * z;
        second[i % chains] += share * z * z;
      }
      EXPECT_TRUE(has_mean(first, 0)) << settings.sampler << ", weight " << k;
      EXPECT_TRUE(has_mean(second, 1, variance_bias)) << settings.sampler << ", weight " << k;
    }
  }

  EncodedSplit data;

 private:
  using Vector = std::array<double, 3>;
  struct Conditional {
    Vector mean{};
    Vector variance{};
    double log_weight = 0;
  };

  Conditional given_noise(double log_scale) const {
    const double noise = std::pow(1e-3 + 1 / (std::exp(-log_scale) + 0.05), 2);
    std::array<Vector, 3> a{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
    Vector b{};
    Conditional result{.log_weight = -log_scale * log_scale / 20};
    for (std::size_t row = 0; row < data.train.size(); ++row) {
      const Vector x{data.train.x[2 * row], data.train.x[2 * row + 1], 1};
      const double w = data.train.y[row].weight;
      for (std::size_t i = 0; i < 9; ++i) a[i / 3][i % 3] += w * x[i / 3] * x[i % 3] / noise;
      for (std::size_t i = 0; i < 3; ++i) b[i] += w * x[i] * data.train.observed[row] / noise;
      result.log_weight -=
          w * (std::pow(data.train.observed[row], 2) / noise + std::log(noise)) / 2;
    }
    const auto cofactor = [&](std::size_t i, std::size_t j) {
      return a[(i + 1) % 3][(j + 1) % 3] * a[(i + 2) % 3][(j + 2) % 3] -
             a[(i + 1) % 3][(j + 2) % 3] * a[(i + 2) % 3][(j + 1) % 3];
    };
    const double determinant =
        a[0][0] * cofactor(0, 0) + a[0][1] * cofactor(0, 1) + a[0][2] * cofactor(0, 2);
    for (std::size_t i = 0; i < 3; ++i) {
      for (std::size_t j = 0; j < 3; ++j) result.mean[i] += cofactor(i, j) * b[j] / determinant;
      result.variance[i] = cofactor(i, i) / determinant;
      result.log_weight += result.mean[i] * b[i] / 2;
    }
    result.log_weight -= std::log(determinant) / 2;
    return result;
  }

  Vector mean_{};
  Vector variance_{};
};

TEST_P(EachEngine, FixedStepsMatchTheClosedFormOfALinearRegression) {
  const LinearRegression problem(50, 1, 0.5);
  problem.expect_posterior({.sampler = "hfhr",
                            .step_size = 0.005,
                            .gamma = 15,
                            .alpha = 0.01,
                            .chains = 128,
                            .warmup = 500,
                            .steps = 2000,
                            .engine = GetParam()},
                           0.01);
  // From the prior, a few chains would take far longer than this to arrive.
  problem.expect_posterior({.sampler = "uld",
                            .step_size = 0.002,
                            .gamma = 20,
                            .chains = 128,
                            .warmup = 1000,
                            .steps = 2000,
                            .init = "adam",
                            .engine = GetParam()},
                           0.03);
}

TEST_P(EachEngine, SelfTuningMatchesTheClosedFormOfABadlyScaledRegression) {
  // The first two weights' posterior variances differ a million times.
  LinearRegression(200, 1e-4, 0.01)
      .expect_posterior(
          {.sampler = "hfhr", .chains = 64, .warmup = 2000, .steps = 3000, .engine = GetParam()},
          0.02);
}

TEST(Fit, WeightedRowsMatchTheClosedFormOfALinearRegression) {
  LinearRegression(200, 1, 0.5, true)
      .expect_posterior({.sampler = "hfhr", .chains = 64, .warmup = 2000, .steps = 3000}, 0.02);
}

// These schemes have an error of first order, which their tuning holds to about a tenth.
TEST(Fit, EverySchemeTunesItself) {
  const LinearRegression problem(200, 1e-4, 0.01);
  for (const char* scheme : {"uld", "ula", "hfhr-rma", "uld-rma", "baoab", "sghmc"})
    problem.expect_posterior({.sampler = scheme, .chains = 64}, 0.1);
}

TEST(Fit, MinibatchesMatchTheClosedFormOfALinearRegression) {
  LinearRegression(4000, 1, 0.5)
      .expect_posterior({.sampler = "hfhr", .chains = 128, .steps = 10'000, .batch_size = 200},
                        0.06);
}

TEST(Fit, TheEnginesTakeTheSamePath) {
  if (!engine::has_torch_engines()) GTEST_SKIP() << "built without LibTorch";
  for (Settings settings :
       std::vector<Settings>{{.prior = "hierarchical",
       .likelihood = "heteroscedastic",
       .step_size = 0.002,
       .warmup = 0,
       .steps = 30,
       .batch_size = 20},
                             {.sampler = "hfhr-rma", .step_size = 0.002, .warmup = 0, .steps = 30},
                             {.prior = "hierarchical", .warmup = 25, .steps = 10, .init = "prior"},
                             {.prior = "adaptive", .warmup = 30, .steps = 1},
                             {.prior = "adaptive", .warmup = 30, .steps = 1, .batch_size = 23},
                             {.prior = "adaptive", .warmup = 30, .steps = 1, .batch_size = 1000}}) {
    // On many rows, the likelihood is tempered at first.
    const EncodedSplit data = wavy(settings.batch_size == 1000 ? 6000 : 45);
    settings.hidden = {5, 4};
    settings.activation = "tanh";
    settings.chains = 3;
    settings.engine = "fused";
    const auto fused = draw_all(data, settings);
    settings.engine = "torch";
    // Fresh momenta are drawn in the precision of the run.
    if (settings.step_size) settings.precision = "double";
    const auto torch = draw_all(data, settings);
    for (std::size_t i = 0; i < fused.back().size(); ++i)
      ASSERT_NEAR(fused.back()[i], torch.back()[i], 1e-3) << to_toml(settings) << i;
  }
}

TEST_P(EachEngine, GoesOnFromASavedStateAsIfNeverStopped) {
  const EncodedSplit data = wavy(60);
  const Settings settings{.hidden = {4},
                          .chains = 8,
                          .warmup = 60,
                          .steps = 40,
                          .thin = 40,
                          .batch_size = 25,
                          .engine = GetParam()};
  support::ThreadPool pool(1);
  Progress progress;
  std::string state;
  std::vector<float> last;
  for (bool finished = false; !finished;) {
    Driver driver(testing::plan_for(data, settings), data, pool, nullptr);
    if (!state.empty()) driver.restore(progress, state);
    last = driver.advance();
    finished = driver.finished();
    progress = driver.progress;
    state = driver.ensemble().save();
  }
  const std::vector<float> unbroken = draw_all(data, settings, 1)[0];
  last.resize(unbroken.size());
  EXPECT_EQ(last, unbroken);
}

// A checkpoint may fall between two checks, and hold a chain that has overflowed since the last.
TEST(Fit, AChainThatOverflowsBetweenChecksDoesNotEndTheRun) {
  // So much work that the driver stops after every step.
  const EncodedSplit data = wavy(10'000);
  support::ThreadPool pool(2);
  Driver driver(testing::plan_for(data, {.hidden = {300, 300},
                                         .prior = "normal",
                                         .chains = 8,
                                         .warmup = 20,
                                         .steps = 10,
                                         .init = "prior",
                                         .batch_size = 0,
                                         .engine = "fused"}),
                data, pool, nullptr);
  while (driver.step() < 2) driver.advance();
  std::string state = driver.ensemble().save();
  const float overflow = NAN;
  std::memcpy(state.data(), &overflow, sizeof overflow);
  driver.restore(driver.progress, state);
  EXPECT_NO_THROW(driver.advance());
  EXPECT_EQ(driver.step(), 3);
}

// Without that, noise that varies would shrink onto the few rows that a line happens to fit.
TEST(Prior, KeepsTheNoiseOfALinearModelNearlyConstant) {
  const EncodedSplit data = testing::make_data(8, 6, 0, [](float* x, auto normal) {
    std::generate_n(x, 6, normal);
    return normal();
  });
  const Settings settings{.hidden = {0},
                          .prior = "hierarchical",
                          .likelihood = "heteroscedastic",
                          .warmup = 1000,
                          .steps = 1000};
  const models::Layer layer = testing::plan_for(data, settings).architecture.layers()[0];
  std::vector<double> sizes;
  for (const std::vector<float>& draw : draw_all(data, settings))
    sizes.push_back(std::abs(draw[layer.weight(1, 0)]));
  EXPECT_LT(support::sample_quantile(sizes, 0.5), std::log(1.2));
}

TEST(Fit, IsBitIdenticalOnAnyNumberOfThreadsAndChains) {
  const EncodedSplit data = wavy(100);
  for (const std::int64_t batch_size : {0, 30}) {
    Settings settings{.hidden = {7},
                      .chains = 21,
                      .warmup = 200,
                      .steps = 50,
                      .thin = 50,
                      .batch_size = batch_size};
    auto alone = draw_all(data, settings, 1);
    EXPECT_EQ(alone, draw_all(data, settings, 2));
    EXPECT_EQ(alone, draw_all(data, settings, 5));
    settings.chains = 3;
    alone.resize(3);
    EXPECT_EQ(alone, draw_all(data, settings));
  }
}

TEST(Fit, IsBitIdenticalWhereThreadsShareTheRowsOfABlock) {
  const Settings settings{.chains = 8, .warmup = 60, .steps = 20, .batch_size = 0};
  EXPECT_EQ(draw_all(wavy(4000), settings, 1), draw_all(wavy(4000), settings, 3));
}

TEST(Fit, AFixedStepThatIsTooLongIsAnError) {
  EXPECT_THROW(draw_all(wavy(100), {.step_size = 1, .chains = 4}), SamplingError);
}

// One chain is given a violent gradient once, while its energy is left as it was.
TEST(NetworkBlock, RecoversAChainThatBlowsUpUnseenByItsLoss) {
  const EncodedSplit data = wavy(100);
  for (const auto& [prior, violence] :
       {std::pair{"hierarchical", 1e9F}, {"hierarchical", NAN}, {"adaptive", NAN}}) {
    const Plan plan = testing::plan_for(
        data,
        {.hidden = {7}, .prior = prior, .chains = 8, .warmup = 1000, .steps = 100, .thin = 1});
    const std::size_t parameters = plan.architecture.parameters();
    const std::size_t size = parameters + prediction::kStatistics;
    std::size_t tick = 0;
    const auto struck = [&, force = violence](const engine::Query<float>& query) {
      engine::fused::gradient(plan.architecture, data.train, query);
      if (tick == plan.warm_start + 300 || tick == plan.ticks() - 50) query.gradient[0][2] = force;
    };
    const engine::Parameterisation model = parameterise(plan, data.train);
    NetworkBlock<float> block(plan, model, {struck}, {1, 0, 8});
    std::vector<float> records(8 * size);
    for (; tick < plan.ticks(); ++tick) {
      block.take_tick(tick);
      if (tick < plan.warm_start + plan.lengths.warmup) continue;
      block.write_records(8, records.data());
      for (std::size_t i = 0; i < parameters; ++i) ASSERT_LT(std::abs(records[2 * size + i]), 200);
    }
    const auto of = [&](std::size_t chain, prediction::Statistic which) {
      return records[chain * size + parameters + which];
    };
    EXPECT_EQ(of(2, prediction::kRecoveries), 1);
    EXPECT_EQ(of(3, prediction::kRecoveries), 0);
    EXPECT_GT(of(2, prediction::kStepSize), of(3, prediction::kStepSize) / 4);
  }
}

TEST(Driver, GivesAStrandedChainTheStateOfASoundOne) {
  const EncodedSplit data = wavy(300);
  EncodedSplit opposite = data;
  for (double& y : opposite.train.observed) y = -y;
  opposite.encoding.response.encode(opposite.train);
  const Plan plan(recipe_for({.chains = 8, .trace_every = 1}, data.shape()));
  support::ThreadPool pool(1);
  Driver driver(plan, data, pool, nullptr);
  Driver astray(plan, opposite, pool, nullptr);
  for (Driver* one : {&driver, &astray}) {
    while (one->step() < 150 || !plan.is_reviewed(one->step() + 1)) one->advance();
  }
  std::string state = driver.ensemble().save();
  const std::size_t bytes = state.size() / 8;
  driver.ensemble().load(state.replace(3 * bytes, bytes, astray.ensemble().save(), 0, bytes));
  driver.advance();
  state = driver.ensemble().save();
  EXPECT_TRUE(state.substr(3 * bytes, bytes) == state.substr(4 * bytes, bytes));
  EXPECT_FALSE(state.substr(2 * bytes, bytes) == state.substr(4 * bytes, bytes));
}

TEST(Tuner, GrowsAStepThatWasCut) {
  sampler::ChainBlock<double> chains(4, {});
  const sampler::Dynamics dynamics = sampler::tuned_dynamics(sampler::Scheme::kHfhr, {});
  sampler::Tuner<double> tuner(dynamics, {}, {0, 1, 2, 3}, 8);
  const support::Lanes<double> precision(4, 8, 1);
  for (std::size_t step = 0; step < 1000; ++step) {
    for (int i = 0; step == 400 && i < 5; ++i) tuner.cut(chains, 0);
    if (step == 400) {
      EXPECT_LT(tuner.steering.step_size(0), tuner.steering.step_size(1) / 4);
    }
    chains.step(dynamics, step, {}, [&](const auto& point, auto& gradient) {
      gradient = point;
      tuner.observe(chains, {point, gradient, precision}, step,
                    sampler::tuned_warmup({}).at(step, 1000));
    });
  }
  EXPECT_GT(tuner.steering.step_size(0), tuner.steering.step_size(1) / 1.5);
}

TEST(Settings, SurviveTomlWhateverTheirText) {
  const Settings settings{.target = "a \"b\"\n\\ 粮 = 'c' #",
                          .drop = {"x,y", "]"},
                          .header = false,
                          .test_fraction = 0,
                          .hidden = {3, 4},
                          .step_size = 1e-7,
                          .seed = 1LL << 60};
  const Settings read = from_toml(to_toml(settings));
  EXPECT_EQ(read.target, settings.target);
  EXPECT_EQ(read.drop, settings.drop);
  EXPECT_EQ(read.header, false);
  EXPECT_EQ(read.test_fraction, 0);
  EXPECT_EQ(read.hidden, settings.hidden);
  EXPECT_EQ(read.step_size, 1e-7);
  EXPECT_EQ(read.seed, settings.seed);
  EXPECT_FALSE(read.gamma);
}

}  // namespace
}  // namespace hfhr::fitting
