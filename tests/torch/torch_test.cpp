// One file, since each that includes LibTorch takes long to compile.

#include <torch/serialize.h>
#include <torch/utils.h>

#include <sstream>

#include "hfhr/optim.hpp"
#include "hfhr/tensors.hpp"
#include "tests/sampler/exact.hpp"
#include "tests/support/monte_carlo.hpp"
#include "tests/support/scratch.hpp"

namespace hfhr {
namespace {

using optim::Options;
using testing::has_mean;
using torch::Tensor;
using Parameters = std::vector<Tensor>;

std::vector<double> values_of(const Tensor& tensor) {
  const Tensor plain = tensor.detach().to(torch::kDouble).contiguous();
  return {plain.data_ptr<double>(), plain.data_ptr<double>() + plain.numel()};
}

std::unique_ptr<optim::Sampler> make_sampler(const std::string& scheme, const Parameters& q,
                                             const Options& options) {
  if (scheme == "hfhr") return std::make_unique<optim::HFHR>(q, options);
  if (scheme == "uld") return std::make_unique<optim::ULD>(q, options);
  if (scheme == "ula") return std::make_unique<optim::ULA>(q, options);
  if (scheme == "uld-rma") return std::make_unique<optim::ULDRMA>(q, options);
  return std::make_unique<optim::HFHRRMA>(q, options);
}

Tensor backward(torch::optim::Optimizer& sampler, const Parameters& parameters, double curvature) {
  sampler.zero_grad();
  Tensor loss = torch::cat(parameters).square().sum() * curvature / 2;
  loss.backward();
  return loss;
}

void usual_loop(torch::optim::Optimizer& sampler, const Parameters& parameters, double curvature,
                int steps) {
  for (int step = 0; step < steps; ++step) {
    backward(sampler, parameters, curvature);
    sampler.step();
  }
}

TEST(Optimizers, DrawsHaveTheExactStationaryVariance) {
  torch::manual_seed(1);
  for (const testing::GaussianCase& c : testing::gaussian_cases()) {
    const bool midpoint = c.scheme.ends_with("rma");
    const Parameters q{torch::zeros(midpoint ? 2000 : 30'000, torch::requires_grad())};
    const auto sampler = make_sampler(c.scheme, q, Options(c.h).gamma(c.gamma).alpha(c.alpha));
    std::vector<double> squares;
    if (midpoint) {
      // All coordinates share a midpoint, so the independent values are draws far apart in time.
      for (int step = 1; step <= 2000; ++step) {
        sampler->step([&] { return backward(*sampler, q, c.curvature); });
        if (step > 100 && step % 40 == 0)
          squares.push_back(sampler->draw()[0].square().mean().item<double>());
      }
    } else {
      usual_loop(*sampler, q, c.curvature, testing::kStepsToSettle);
      squares = values_of(sampler->draw()[0].square());
    }
    EXPECT_TRUE(has_mean(squares, testing::stationary_variance(c)))
        << c.scheme << ", α = " << c.alpha << ", γ = " << c.gamma;
  }
}

TEST(Optimizers, AtDrawShowsTheDrawAndThenPutsTheGradientPointBack) {
  const Parameters q{torch::zeros(5, torch::requires_grad())};
  optim::HFHR sampler(q, Options(0.5));
  usual_loop(sampler, q, 1, 3);
  const Tensor gradient_point = q[0].detach().clone();
  EXPECT_FALSE(gradient_point.equal(sampler.draw()[0]));
  {
    const auto at_draw = sampler.at_draw();
    EXPECT_TRUE(q[0].equal(sampler.draw()[0]));
  }
  EXPECT_TRUE(q[0].equal(gradient_point));
}

TEST(Optimizers, GroupsHaveTheirOwnOptionsAndUnusedParametersRest) {
  torch::manual_seed(1);
  const Parameters q{torch::zeros(20'000, torch::requires_grad()),
                     torch::zeros(20'000, torch::requires_grad())};
  const Tensor unused = torch::ones(3, torch::requires_grad());
  std::vector<torch::optim::OptimizerParamGroup> groups;
  groups.emplace_back(Parameters{q[0], unused});
  groups.emplace_back(Parameters{q[1]},
                      std::make_unique<Options>(Options(0.5).gamma(2).alpha(0.5)));
  optim::HFHR sampler(groups, Options(0.5).gamma(2).alpha(0));
  usual_loop(sampler, q, 1, 50);
  EXPECT_TRUE(has_mean(values_of(sampler.draw()[0].square()),
                       testing::stationary_variance({"hfhr", 0, 1, 2, 0.5})));
  EXPECT_TRUE(has_mean(values_of(sampler.draw()[2].square()),
                       testing::stationary_variance({"hfhr", 0.5, 1, 2, 0.5})));
  EXPECT_TRUE(unused.equal(torch::ones(3)));
}

TEST(Optimizers, ALoadedSamplerGoesOnAsTheSavedOne) {
  const Parameters q{torch::zeros(4, torch::requires_grad())};
  optim::HFHR saved(q, Options(0.3).gamma(0.7).alpha(0.2));
  usual_loop(saved, q, 1, 5);
  std::stringstream stream;
  torch::save(saved, stream);
  const Parameters copy{q[0].detach().clone().requires_grad_()};
  optim::HFHR loaded(copy, Options(9));
  torch::load(loaded, stream);
  EXPECT_TRUE(loaded.draw()[0].equal(saved.draw()[0]));
  torch::manual_seed(2);
  usual_loop(saved, q, 1, 5);
  torch::manual_seed(2);
  usual_loop(loaded, copy, 1, 5);
  EXPECT_TRUE(copy[0].equal(q[0]));
  optim::ULD other(copy, Options(1));
  stream.seekg(0);
  EXPECT_THROW(torch::load(other, stream), InputError);
}

TEST(Optimizers, OpenAStateOfFormat1) {
  optim::HFHR sampler({torch::zeros(4, torch::requires_grad())}, Options(9));
  torch::load(sampler, HFHR_SOURCE_DIR "/tests/formats/1/optimizer.pt");
  EXPECT_EQ(sampler.param_groups()[0].options().get_lr(), 0.3);
  EXPECT_EQ(sampler.draw()[0].count_nonzero().item<int>(), 4);
}

TEST(Optimizers, RefuseBadOptionsAndAMissingClosure) {
  const Parameters q{torch::zeros(4, torch::requires_grad())};
  EXPECT_THROW(optim::HFHR(q, Options(-1)), InputError);
  EXPECT_THROW(optim::HFHRRMA(q, Options(1)).step(), InputError);
}

TEST(Tensors, ADensityIsSampledThroughAutograd) {
  const Tensor draws =
      sample([](const Tensor& q) { return (q - 2).square().sum(1) * 2; }, torch::zeros(2),
             {.step_size = 0.05, .gamma = 3, .alpha = 0, .chains = 2000, .steps = 200});
  EXPECT_TRUE(has_mean(values_of(draws), 2));
  EXPECT_TRUE(has_mean(values_of((draws - 2).square()), 0.25));
}

TEST(Tensors, AModelIsTrainedAndPredicts) {
  torch::manual_seed(1);
  const testing::Scratch scratch;
  const Tensor x = torch::randn({300, 2});
  const Tensor signal = 3 * x.select(1, 0) + 10;
  const Tensor probes = torch::tensor({{1.0, 0.0}, {-1.0, 0.0}});
  const Predictions values = predict(
      train(x, signal + 0.1 * torch::randn(300), {.out = scratch / "values", .hidden = {0}}),
      probes);
  EXPECT_NEAR(values["mean"][0], 13, 4 * values["sd_epistemic"][0]);
  EXPECT_NEAR(values["sd_aleatoric"][1], 0.1, 0.02);
  EXPECT_THROW(values["means"], InputError);
  const Posterior classifier =
      train(x, (signal > 10).to(torch::kLong),
            {.out = scratch / "classes", .hidden = {4}, .warmup = 500, .steps = 500});
  EXPECT_EQ(predict(classifier, probes).labels, (std::vector<std::string>{"1", "0"}));
  EXPECT_EQ(classifier.predict_text("x2;x1\n0;1\n")["p_1"][0],
            predict(classifier, probes)["p_1"][0]);
}

}  // namespace
}  // namespace hfhr
