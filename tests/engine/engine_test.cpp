#include <random>

#include "engine/fused/fused.hpp"
#include "engine/triangle.hpp"
#include "tests/support/instruction_sets.hpp"

namespace hfhr::engine {
namespace {

using models::Activation;
using models::Likelihood;

// A network, its parameters and its rows, all of odd sizes.
struct Problem {
  Problem(models::Architecture network, std::size_t width)
      : architecture(std::move(network)), q(architecture.parameters(), width), precision(q) {
    std::mt19937 random(1);
    std::normal_distribution<float> normal;
    for (std::size_t i = 0; i < q.size(); ++i) {
      q.data()[i] = 0.4F * normal(random);
      precision.data()[i] = std::exp(normal(random));
    }
    for (std::size_t row = 0; row < kRows; ++row) {
      for (std::size_t i = 0; i < architecture.inputs(); ++i) x.push_back(normal(random));
      y.push_back(architecture.classifies() ? static_cast<float>(random() % architecture.outputs())
                                            : normal(random));
    }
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
    engine({point, prior, 0.3, 2, kRows - 2, gradient, energy});
    return {gradient, energy};
  }

  Engine<double> autograd() const {
    return load_torch_engines().double_precision(architecture, {x, y}, {})(q.width());
  }

  static constexpr std::size_t kRows = 115;  // more than a tile
  models::Architecture architecture;
  Lanes<float> q;
  Lanes<float> precision;
  std::vector<float> x;
  std::vector<float> y;
};

std::vector<std::pair<Likelihood, std::size_t>> likelihoods() {
  return {{Likelihood::kGaussian, 0},
          {Likelihood::kStudentT, 0},
          {Likelihood::kHeteroscedastic, 0},
          {Likelihood::kCategorical, 2},
          {Likelihood::kCategorical, 5}};
}

void expect_fused_matches_autograd(const Problem& problem) {
  const auto exact = problem.evaluate(problem.autograd());
  testing::on_every_instruction_set([&] {
    const auto fast = problem.evaluate<float>([&](const Query<float>& query) {
      fused::gradient(problem.architecture, {problem.x, problem.y}, query);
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

TEST(FusedEngine, MatchesAutogradForEveryActivationLikelihoodAndInstructionSet) {
  for (const Activation activation : {Activation::kRelu, Activation::kTanh, Activation::kSilu}) {
    for (const auto& [likelihood, classes] : likelihoods()) {
      for (const auto& [inputs, hidden, width] : {std::tuple{7, std::vector<std::size_t>{}, 8},
                                                  {1, {1}, 8},
                                                  {5, {13}, 16},
                                                  {14, {2, 10}, 8},
                                                  {9, {4, 11, 3}, 24}}) {
        SCOPED_TRACE(models::kActivations(activation) + ", " + models::kLikelihoods(likelihood) +
                     ", inputs " + std::to_string(inputs));
        expect_fused_matches_autograd(
            Problem(models::Architecture(inputs, hidden, activation, likelihood, classes), width));
      }
    }
  }
}

TEST(Triangle, MultipliesEachUnitAsAPlainMatrixProductDoes) {
  const Problem problem({3, {7}, Activation::kRelu, Likelihood::kGaussian, 0}, 16);
  const models::Layer& layer = problem.architecture.layers().front();
  const std::vector<double> lower{2, 0, 0, 0, -1, 3, 0, 0, 4, 5, -6, 0, 7, -8, 9, 1};
  const auto place = [&](std::size_t unit, std::size_t i) {
    return i == 0 ? layer.biases + unit : layer.weights + 3 * unit + i - 1;
  };
  testing::on_every_instruction_set([&] {
    for (const bool transposed : {false, true}) {
      Lanes<float> product = problem.q;
      multiply_units(layer, {lower, transposed}, product);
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
  for (const auto& [likelihood, classes] : likelihoods()) {
    const Problem problem({2, {3}, Activation::kSilu, likelihood, classes}, 8);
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
