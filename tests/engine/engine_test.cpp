#include <numeric>
#include <random>

#include "engine/fused/fused.hpp"
#include "engine/interweaving.hpp"
#include "engine/shared_rows.hpp"
#include "engine/torch_backend.hpp"
#include "models/target_shape.hpp"
#include "tests/support/instruction_sets.hpp"
#include "tests/support/monte_carlo.hpp"

namespace hfhr::engine {
namespace {

using models::Activation;
using models::Likelihood;

// A network, its parameters and its rows, all of odd sizes.
struct Problem {
  Problem(models::Architecture network, std::size_t width, std::size_t count = kRows)
      : architecture(std::move(network)), q(architecture.parameters(), width), precision(q) {
    std::mt19937 random(1);
    std::normal_distribution<float> normal;
    for (std::size_t i = 0; i < q.size(); ++i) {
      q.data()[i] = 0.4F * normal(random);
      precision.data()[i] = std::exp(normal(random));
    }
    const models::InputCounts inputs = architecture.input_counts();
    rows = {inputs.numbers, inputs.lookups};
    for (std::size_t row = 0; row < count; ++row) {
      for (std::size_t i = 0; i < inputs.numbers; ++i) rows.x.push_back(normal(random));
      for (std::size_t i = 0; i < inputs.lookups; ++i) {
        rows.levels.push_back(random() % inputs.levels);
        if (inputs.lookups > 2) rows.amounts.push_back(random() % 3 == 0 ? 0 : normal(random));
      }
      rows.y.push_back(architecture.classifies() ? models::Target{static_cast<float>(
                                                       random() % architecture.outputs().size())}
                                                 : target(row, normal(random)));
      rows.y.back().weight = std::array{1.0F, 2.5F, 0.3F}[row % 3];
    }
  }

  // Exact values, narrow and wide intervals, both bounds, limits, heaps and gross errors.
  models::Target target(std::size_t row, double y) const {
    const auto* const mixture = std::get_if<models::Mixture>(&architecture.likelihood());
    if (const auto* const rate = std::get_if<models::Rate>(&architecture.likelihood())) {
      const double value = std::max(0.0, rate->is_of_counts ? std::round(3 * y) : y);
      return {.value = static_cast<float>(value),
              .exposure = std::array{0.2F, 1.0F, 3.0F, 0.7F}[row % 4]};
    }
    if (std::holds_alternative<models::Trials>(architecture.likelihood())) {
      const float trials = std::array{1.0F, 4.0F, 30.0F, 7.0F}[row % 4];
      return {.value = std::round(trials * std::clamp(static_cast<float>(y + 1) / 2, 0.0F, 1.0F)),
              .exposure = trials};
    }
    if (mixture == nullptr) return {static_cast<float>(y)};
    models::TargetShape shape{
        .step = std::array{0.0, 1e-4, 0.0625, 0.5}[row % 4], .least = -1, .most = 1.5};
    if (mixture->heaps > 0) shape.heaps = {-1, 0.5};
    if (mixture->heaps == 0 && row % 5 < 2)
      return shape.target_of(std::clamp(y, -0.9, 1.4),
                             row % 5 == 0 ? models::Censoring::kAbove : models::Censoring::kAtMost);
    if (row % 7 == 0) y = row % 14 == 0 ? 0.5 : 1e7;
    return shape.target_of(y > 1e6 ? y : std::clamp(y, -1.0, 1.5));
  }

  template <class Real>
  std::pair<Lanes<Real>, std::vector<double>> evaluate(const Engine<Real>& engine, double nudge = 0,
                                                       std::size_t nudged = 0) const {
    Lanes<Real> point(q.rows(), q.width());
    Lanes<Real> prior = point;
    Lanes<Real> gradient = point;
    std::copy_n(q.data(), q.size(), point.data());
    std::copy_n(precision.data(), q.size(), prior.data());
    point[nudged][0] += static_cast<Real>(nudge);
    std::vector<double> energy(q.width());
    engine({point, prior, 0.3, 2, rows.size() - 2, gradient, energy, pulls_in_targets});
    return {gradient, energy};
  }

  Engine<double> autograd() const {
    return load_torch_engines().double_precision(architecture, rows, {}).engine;
  }

  static constexpr std::size_t kRows = 115;  // more than a tile
  models::Architecture architecture;
  Lanes<float> q;
  Lanes<float> precision;
  models::Rows rows;
  bool pulls_in_targets = false;
};

std::vector<Likelihood> likelihoods() {
  return {models::Symmetric{},    models::Symmetric{true}, models::Symmetric{true, true},
          models::Mixture{1, 0},  models::Mixture{3, 2},   models::Categorical{2},
          models::Categorical{5}, models::Rate{true},      models::Rate{false},
          models::Trials{}};
}

void expect_fused_matches_autograd(const Problem& problem) {
  const auto exact = problem.evaluate(problem.autograd());
  testing::on_every_instruction_set([&] {
    const auto fast = problem.evaluate<float>([&](const Query<float>& query) {
      fused::gradient(problem.architecture, problem.rows, query);
    });
    for (std::size_t lane = 0; lane < problem.q.width(); ++lane) {
      double largest = 1;
      for (std::size_t i = 0; i < problem.q.rows(); ++i)
        largest = std::max(largest, std::abs(exact.first[i][lane]));
      for (std::size_t i = 0; i < problem.q.rows(); ++i)
        ASSERT_NEAR(fast.first[i][lane], exact.first[i][lane], 2e-5 * largest) << "parameter " << i;
      ASSERT_NEAR(fast.second[lane] / exact.second[lane], 1, 2e-5);
    }
  });
}

// This needs no LibTorch, so it is the check of a processor that has none.
TEST(FusedEngine, MatchesFiniteDifferencesAndEveryInstructionSetAgrees) {
  for (const Likelihood& likelihood : likelihoods()) {
    for (const Activation activation : {Activation::kRelu, Activation::kTanh}) {
      const Problem problem({{3, 2, 9}, {6, 9}, activation, likelihood, true, {}, {6, {0, 2}}}, 16);
      const Engine<float> engine = [&](const Query<float>& query) {
        fused::gradient(problem.architecture, problem.rows, query);
      };
      const auto usual = problem.evaluate(engine);
      const double size = usual.second[0];
      for (std::size_t i = 0; i < problem.q.rows() && activation == Activation::kTanh; i += 3) {
        const double slope = (problem.evaluate(engine, 2e-3, i).second[0] -
                              problem.evaluate(engine, -2e-3, i).second[0]) /
                             4e-3;
        EXPECT_NEAR(usual.first[i][0], slope, 2e-4 * size + 0.01 * std::abs(slope))
            << name_of(likelihood) << i;
      }
      testing::on_every_instruction_set([&] {
        const auto other = problem.evaluate(engine);
        for (std::size_t i = 0; i < usual.first.size(); ++i)
          ASSERT_NEAR(other.first.data()[i], usual.first.data()[i], 1e-4 * usual.second[i % 16]);
      });
    }
  }
}

TEST(FusedEngine, AWeightOf2IsTheRowTwice) {
  for (const Likelihood& likelihood : likelihoods()) {
    Problem weighted({{4}, {5}, Activation::kTanh, likelihood}, 8, 30);
    for (models::Target& target : weighted.rows.y) target.weight = 1;
    Problem repeated = weighted;
    std::vector<std::size_t> order(30);
    std::iota(order.begin(), order.end(), 0);
    order.insert(order.end(), {5, 9, 9});
    repeated.rows = weighted.rows.select(order);
    weighted.rows.y[5].weight = 2;
    weighted.rows.y[9].weight = 3;
    const auto one = weighted.evaluate(make_fused_engine(weighted.architecture, weighted.rows, 1));
    const auto other =
        repeated.evaluate(make_fused_engine(repeated.architecture, repeated.rows, 1));
    EXPECT_NEAR(one.second[1] / other.second[1], 1, 1e-5);
    for (std::size_t i = 0; i < one.first.rows(); ++i)
      EXPECT_NEAR(one.first[i][1], other.first[i][1], 1e-5 * other.second[1]);
  }
}

TEST(FusedEngine, MatchesAutogradForEveryActivationLikelihoodAndInstructionSet) {
  if (!has_torch_engines()) GTEST_SKIP() << "built without LibTorch";
  for (const Activation activation : {Activation::kRelu, Activation::kTanh, Activation::kSilu}) {
    for (const Likelihood& likelihood : likelihoods()) {
      for (const auto& [inputs, hidden, width, linear_path] :
           {std::tuple{models::InputCounts{7}, std::vector<std::size_t>{}, 8, false},
            {{1}, {1}, 8, false},
            {{5}, {13}, 16, false},
            {{14}, {2, 10}, 8, false},
            {{9}, {4, 11, 3}, 24, true},
            {{3, 2, 9}, {6, 9}, 16, true},
            {{0, 1, 6}, {5}, 8, true},
            {{2, 3, 11}, {}, 16, false}}) {
        const models::Architecture architecture(inputs, hidden, activation, likelihood,
                                                linear_path);
        SCOPED_TRACE(models::kActivations(activation) + ", " + name_of(likelihood) +
                     ", parameters " + std::to_string(architecture.parameters()));
        expect_fused_matches_autograd(Problem(architecture, width));
      }
    }
  }
}

TEST(FusedEngine, MatchesAutogradWithWavesAndAmounts) {
  if (!has_torch_engines()) GTEST_SKIP() << "built without LibTorch";
  for (const Likelihood& likelihood : likelihoods()) {
    SCOPED_TRACE(name_of(likelihood));
    Problem problem(
        {{4, 3, 9}, {5, 4}, Activation::kSilu, likelihood, true, {2, 7}, {24, {0, 1, 3}}}, 16);
    expect_fused_matches_autograd(problem);
    // A float cannot stand a few scales from a gross error.
    std::ranges::replace_if(
        problem.rows.y, [](const models::Target& y) { return y.value > 1e6; },
        models::TargetShape().target_of(30));
    problem.pulls_in_targets = std::holds_alternative<models::Mixture>(likelihood);
    expect_fused_matches_autograd(problem);
  }
}

TEST(FusedEngine, MatchesAutogradWithAMonotoneBranch) {
  if (!has_torch_engines()) GTEST_SKIP() << "built without LibTorch";
  for (const Likelihood& likelihood : likelihoods()) {
    SCOPED_TRACE(name_of(likelihood));
    models::Constraints constraints{{{0, 1, 1}, {1, 2, 1}, {4, 2, -1}}, {{0}}, 2};
    if (std::holds_alternative<models::Mixture>(likelihood))
      constraints.outputs.push_back({2, 1, -1});
    for (const std::vector<std::size_t>& hidden : {std::vector<std::size_t>{5, 4}, {}}) {
      expect_fused_matches_autograd(Problem(
          {{7, 1, 3}, hidden, Activation::kSilu, likelihood, true, {}, {6, {3, 6}}, constraints},
          16));
    }
  }
}

TEST(FusedEngine, LooksUpWhatANetworkOnTheIndicatorsComputes) {
  const Problem sparse({{2, 4, 9}, {15}, Activation::kTanh, models::Mixture{2, 0}, true, {1, 4, 8}},
                       16);
  Problem dense({{11}, {15}, Activation::kTanh, models::Mixture{2, 0}, true}, 16);
  dense.rows.y = sparse.rows.y;
  std::ranges::fill(dense.rows.x, 0);
  for (std::size_t row = 0; row < Problem::kRows; ++row) {
    std::copy_n(&sparse.rows.x[2 * row], 2, &dense.rows.x[11 * row]);
    for (std::size_t i = 4 * row; i < 4 * row + 4; ++i)
      dense.rows.x[11 * row + 2 + sparse.rows.levels[i]] += sparse.rows.amounts[i];
  }
  // The dense network has the same parameters, and 0 from the rare levels to the first layer.
  std::vector<std::size_t> places;
  for (std::size_t i = 0; i < dense.q.rows(); ++i) {
    if (i >= 11 * 15 || (i % 11 != 3 && i % 11 != 6 && i % 11 != 10)) places.push_back(i);
  }
  ASSERT_EQ(places.size(), sparse.q.rows());
  dense.q.fill(0);
  for (std::size_t i = 0; i < places.size(); ++i) {
    std::copy_n(sparse.q[i], 16, dense.q[places[i]]);
    std::copy_n(sparse.precision[i], 16, dense.precision[places[i]]);
  }
  const auto [exact, energy] = dense.evaluate(make_fused_engine(dense.architecture, dense.rows, 1));
  const auto fast = sparse.evaluate(make_fused_engine(sparse.architecture, sparse.rows, 1));
  EXPECT_NEAR(fast.second[9] / energy[9], 1, 1e-5);
  for (std::size_t i = 0; i < places.size(); ++i)
    EXPECT_NEAR(fast.first[i][9], exact[places[i]][9], 1e-5 * energy[9]) << i;
  if (has_torch_engines()) expect_fused_matches_autograd(sparse);
}

TEST(SharedRows, GiveTheSameBitsOnAnyThreadsAndTheWholeGradient) {
  const Problem problem({{20}, {16}, Activation::kRelu, models::Mixture{2, 2}, true}, 8, 4000);
  ASSERT_GE(count_parts(problem.architecture, 3998), 8U);
  const auto on = [&](std::size_t threads) {
    return problem.evaluate(make_fused_engine(problem.architecture, problem.rows, threads));
  };
  const auto alone = on(1);
  const auto shared = on(3);
  EXPECT_TRUE(
      std::equal(alone.first.data(), alone.first.data() + alone.first.size(), shared.first.data()));
  EXPECT_EQ(alone.second, shared.second);
  const auto exact = problem.evaluate<float>([&](const Query<float>& query) {
    fused::gradient(problem.architecture, problem.rows, query);
  });
  EXPECT_NEAR(shared.second[5] / exact.second[5], 1, 1e-5);
  for (std::size_t i = 0; i < problem.q.rows(); ++i)
    EXPECT_NEAR(shared.first[i][5], exact.first[i][5], 1e-4 * exact.second[5]);
}

TEST(Coordinates, MatchFiniteDifferencesAndWhiteningMovesNoWeight) {
  if (!has_torch_engines()) GTEST_SKIP() << "built without LibTorch";
  const Problem problem({{3, 1, 4}, {3, 2}, Activation::kSilu, models::Mixture{2, 2}, true}, 8);
  const models::Architecture& network = problem.architecture;
  Parameterisation adaptive{network, Problem::kRows, second_moments(problem.rows, Problem::kRows)};
  Parameterisation plain = adaptive;
  plain.groups = prior_groups(network, models::Prior::kHierarchical, 1);
  adaptive.probe = problem.rows;
  adaptive.adaptive_prior = {network, {{0}, {0, true}, {1}, {2}, {2}, {2}, {2}}, 1};
  for (const Parameterisation& model : {adaptive, plain}) {
    PosteriorGradient<double> posterior(problem.autograd(), make_coordinates<double>(model, {}), 1);
    Coordinates<double>& coordinates = *posterior.coordinates;
    Lanes<double> point(coordinates.families.size(), 8);
    std::mt19937 random(2);
    std::generate_n(point.data(), point.size(),
                    [&] { return std::normal_distribution<double>()(random); });
    const Lanes<double> weights = coordinates.weights_at(point);
    const Lanes<double> before = point;
    coordinates.start_at(point);
    Lanes<double> curvature(point.rows(), 8, 1000);
    for (const std::size_t checks : {1, 2, 3})
      coordinates.revise({checks * kCheckEvery, true, curvature, std::array{&point}});
    EXPECT_GT(std::abs(point[0][3] - before[0][3]), 1e-3);
    for (std::size_t i = 0; i < weights.rows(); ++i)
      ASSERT_NEAR(coordinates.weights_at(point)[i][3], weights[i][3], 1e-10);
    // A diagonal that drifted would leave the range of single precision in a long warm-up.
    for (const auto& part : coordinates.whitening.parts) {
      if (!model.adaptive_prior) continue;
      EXPECT_NEAR(part.inverse[0][3], 1, 1e-10);
    }

    Lanes<double> gradient = point;
    const auto energy_at = [&](std::size_t nudged, double nudge) {
      Lanes<double> moved = point;
      moved[nudged][3] += nudge;
      std::vector<double> energy(8);
      posterior(moved, {}, gradient, energy);
      return energy[3];
    };
    for (std::size_t i = 0; i < point.rows(); ++i) {
      const double slope = (energy_at(i, 1e-6) - energy_at(i, -1e-6)) / 2e-6;
      EXPECT_NEAR(gradient[i][3], slope, 1e-3 * (1 + std::abs(slope))) << i;
    }
  }
}

// Without rows the posterior is the prior, in which every variable is standard normal.
TEST(Interweaving, MovesTheScalesAndLeavesThePriorAsItIs) {
  constexpr std::size_t kChains = 8000;
  const Problem problem({{3}, {3, 2}, Activation::kSilu, models::Mixture{2, 0}, true}, 8);
  const models::AdaptivePrior prior{problem.architecture, {{0}, {0, true}, {1}}, 1};
  Lanes<double> normals(prior.dimension(), kChains);
  std::mt19937 random(1);
  std::generate_n(normals.data(), normals.size(),
                  [&] { return std::normal_distribution<double>()(random); });
  const Lanes<double> before = normals;
  for (std::size_t step = 0; step < 5; ++step) {
    const Lanes<double> factors =
        redraw_scales(prior, normals, {normals.rows(), kChains, 1000}, {normals.rows(), kChains, 1},
                      {1, 0, kChains}, step);
    for (std::size_t i = 0; i < prior.parameters(); ++i)
      std::transform(normals[i], normals[i + 1], factors[prior.group_of[i]], normals[i],
                     std::multiplies());
  }
  for (std::size_t i = 0; i < normals.rows(); ++i) {
    const std::vector<double> values(normals[i], normals[i + 1]);
    EXPECT_TRUE(testing::has_mean(values, 0)) << i;
    EXPECT_TRUE(testing::has_mean(testing::powers(values, 2), 1)) << i;
  }
  const std::size_t a = prior.place_of_a(0);
  EXPECT_LT(std::inner_product(normals[a], normals[a + 1], before[a], 0.0), 0.95 * kChains);
}

// Hot chains have variables that are too large, so the moves have a direction.
TEST(Interweaving, DoesNotFreezeAGroupWhoseMovesTheStepsUndo) {
  const Problem problem({{3}, {8, 8}, Activation::kSilu, models::Mixture{2, 0}, true}, 8);
  Parameterisation model{problem.architecture, Problem::kRows};
  model.adaptive_prior = {problem.architecture, {{0}, {1}, {2}}, 1};
  const auto coordinates = make_coordinates<double>(model, {});
  Lanes<double> curvature(coordinates->families.size(), 8, 1000);
  const std::span estimates(curvature.data(), curvature.size());
  for (std::size_t step = 10'000; step < 15'000; step += kCheckEvery) {
    Lanes<double> point(curvature.rows(), 8, 0);
    std::fill_n(point.data(), problem.architecture.parameters() * 8, 1.1);
    coordinates->revise({step, true, curvature, std::array{&point}});
    for (double& estimate : estimates) estimate += 0.03 * (1000 - estimate);
  }
  // Followed in full, the moves raise it by half at each check.
  EXPECT_LT(std::ranges::max(estimates), 1e6);
}

TEST(Whitening, MultipliesEachUnitAsAPlainMatrixProductDoes) {
  const Problem problem({{3}, {17}, Activation::kRelu, models::Symmetric{}}, 16);
  const models::Layer& layer = problem.architecture.layers().front();
  const std::vector<double> lower{2, 0, 0, 0, -1, 3, 0, 0, 4, 5, -6, 0, 7, -8, 9, 1};
  const auto place = [&](std::size_t unit, std::size_t i) {
    return i == 0 ? layer.biases + unit : layer.weights + 3 * unit + i - 1;
  };
  testing::on_every_instruction_set([&] {
    for (const auto& [transposed, width] :
         {std::pair{false, 1}, {true, 1}, {false, 16}, {true, 16}}) {
      Lanes<float> square(16, width);
      for (std::size_t i = 0; i < 16; ++i) square[i][13 % width] = static_cast<float>(lower[i]);
      const Whitening<float> whitening{{{{layer, layer.outputs, 3}, square}}};
      Lanes<float> product = problem.q;
      transposed ? whitening.pull_back(product) : whitening.undo(product);
      for (std::size_t at = 0; at < 4 * layer.outputs; ++at) {
        const std::size_t i = at % 4;
        double exact = 0;
        for (std::size_t j = 0; j < 4; ++j)
          exact += problem.q[place(at / 4, j)][13] * lower[transposed ? 4 * i + j : 4 * j + i];
        EXPECT_NEAR(product[place(at / 4, i)][13], exact, 1e-5);
      }
    }
  });
}

TEST(TorchEngine, MatchesFiniteDifferences) {
  if (!has_torch_engines()) GTEST_SKIP() << "built without LibTorch";
  for (const Likelihood& likelihood : likelihoods()) {
    const Problem problem({{2, 1, 3}, {3}, Activation::kSilu, likelihood, true}, 8);
    const Engine<double> engine = problem.autograd();
    const Lanes<double> gradient = problem.evaluate(engine).first;
    for (std::size_t i = 0; i < gradient.rows(); ++i) {
      EXPECT_NEAR(gradient[i][0],
                  (problem.evaluate(engine, 1e-5, i).second[0] -
                   problem.evaluate(engine, -1e-5, i).second[0]) /
                      2e-5,
                  1e-5);
    }
  }
}

}  // namespace
}  // namespace hfhr::engine
