// One file, since each that includes LibTorch takes long to compile.

#include <ATen/record_function.h>
#include <torch/serialize.h>
#include <torch/utils.h>

#include <sstream>

#include "fitting/network_block.hpp"
#include "hfhr/mlp.hpp"
#include "hfhr/optim.hpp"
#include "hfhr/tensors.hpp"
#include "support/files.hpp"
#include "tests/fitting/fits.hpp"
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
    if (c.scheme == "baoab" || c.scheme == "sghmc") continue;  // Only the engine has these.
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

TEST(Optimizers, HalfPrecisionAndComplexParametersHaveTheSameLaw) {
  torch::manual_seed(1);
  const testing::GaussianCase c{"hfhr", 0.1, 1, 2, 0.02};
  for (const torch::Dtype type : {torch::kBFloat16, torch::kHalf, torch::kComplexFloat}) {
    const Tensor q = torch::zeros(5000, torch::dtype(type).requires_grad(true));
    optim::HFHR sampler({q}, Options(c.h).gamma(c.gamma).alpha(c.alpha));
    for (int step = 0; step < 400; ++step) {
      q.mutable_grad() = q.detach().clone();
      sampler.step();
    }
    const Tensor draw = sampler.draw()[0];
    EXPECT_TRUE(has_mean(
        testing::powers(values_of(draw.is_complex() ? torch::view_as_real(draw) : draw), 2), 1,
        0.005))
        << type;
  }
}

TEST(Optimizers, AFrozenParameterAndAStepSizeOf0MoveNothing) {
  const Parameters q{torch::zeros(4, torch::requires_grad()),
                     torch::zeros(4, torch::requires_grad())};
  optim::HFHR sampler(q, Options(0.3));
  usual_loop(sampler, q, 1, 3);
  const Tensor frozen = q[0].requires_grad_(false).clone();
  usual_loop(sampler, q, 1, 3);
  EXPECT_TRUE(q[0].equal(frozen) && sampler.draw()[0].equal(frozen));
  sampler.param_groups()[0].options().set_lr(0);
  const Tensor paused = q[1].detach().clone();
  usual_loop(sampler, q, 1, 3);
  EXPECT_TRUE(q[1].equal(paused));
}

// The posterior's standard deviations differ a million times, and it lies thousands of them away.
TEST(SelfTuned, RecoversABadlyScaledRegressionAndABlowUp) {
  torch::manual_seed(1);
  const Tensor scales = torch::tensor({1e3, 1.0, 1e-3}, torch::kDouble);
  const Tensor x = torch::randn({50, 3}, torch::kDouble) * scales;
  const Tensor y = x.mv(300 / scales) + torch::randn(50, torch::kDouble);
  const Tensor precision = x.t().mm(x) + 1e-12 * torch::eye(3, torch::kDouble);
  const Tensor covariance = precision.inverse();
  const Tensor centre = covariance.mv(x.t().mv(y));
  for (const char* scheme : {"hfhr", "uld"}) {
    // Each row of the parameter is an independent copy of the regression.
    const Tensor q = torch::zeros({40, 3}, torch::dtype(torch::kDouble).requires_grad(true));
    const auto sampler = make_sampler(scheme, {q}, Options::self_tuned(2000));
    Tensor first = torch::zeros_like(q);
    Tensor second = first.clone();
    double temperature = 0;
    constexpr int kDraws = 3000;
    for (int step = -2000; step < kDraws; ++step) {
      q.mutable_grad() =
          (q.detach() - centre).mm(precision) * (step == -900 || step == 100 ? NAN : 1);
      sampler->step();
      if (step < 0) continue;
      const Tensor z = (sampler->draw()[0] - centre) / covariance.diag().sqrt();
      first += z / kDraws;
      second += z.square() / kDraws;
      temperature += sampler->temperature() / kDraws;
    }
    for (int k = 0; k < 3; ++k) {
      EXPECT_TRUE(has_mean(values_of(first.select(1, k)), 0)) << scheme << k;
      EXPECT_TRUE(has_mean(values_of(second.select(1, k)), 1, 0.03)) << scheme << k;
    }
    EXPECT_NEAR(temperature, 1, 0.1);
    EXPECT_EQ(sampler->recoveries(), 1);
  }
}

TEST(SelfTuned, MinibatchesGiveThePosteriorOfARegression) {
  torch::manual_seed(1);
  const Tensor x = (torch::randn({500, 3}) + torch::randn({500, 1})).to(torch::kDouble) *
                   torch::tensor({0.1, 1.0, 10.0}, torch::kDouble);
  const Tensor y = x.sum(1) + torch::randn(500);
  const Tensor covariance = (x.t().mm(x) + torch::eye(3)).inverse();
  const Tensor w = torch::zeros(3, torch::dtype(torch::kDouble).requires_grad(true));
  optim::HFHR sampler(Parameters{w}, Options::self_tuned(1000));
  std::vector<Tensor> draws;
  for (int step = -1000; step < 15'000; ++step) {
    const Tensor rows = torch::randperm(500).narrow(0, 0, 50);
    const Tensor batch = x.index_select(0, rows);
    w.mutable_grad() =
        w.detach() + 10 * batch.t().mv(batch.mv(w.detach()) - y.index_select(0, rows));
    sampler.step();
    if (step >= 0) draws.push_back(sampler.draw()[0]);
  }
  const Tensor z = (torch::stack(draws) - covariance.mv(x.t().mv(y))) / covariance.diag().sqrt();
  EXPECT_LT(z.mean(0).abs().max().item<double>(), 0.15);
  EXPECT_LT((z.square().mean(0).sqrt() - 1).abs().max().item<double>(), 0.15);
}

TEST(SelfTuned, GoesOnAsTheSavedOneFromAnyPhase) {
  for (const int steps : {5, 40, 120}) {
    const Parameters q{torch::ones(4, torch::requires_grad())};
    optim::HFHR saved(q, Options::self_tuned(100));
    usual_loop(saved, q, 9, steps);
    std::stringstream stream;
    torch::save(saved, stream);
    const Parameters copy{q[0].detach().clone().requires_grad_()};
    optim::HFHR loaded(copy, Options(9));
    torch::load(loaded, stream);
    torch::manual_seed(2);
    usual_loop(saved, q, 9, 70);
    torch::manual_seed(2);
    usual_loop(loaded, copy, 9, 70);
    EXPECT_TRUE(copy[0].equal(q[0])) << steps;
  }
}

TEST(SelfTuned, OpensAStateOfEachFormat) {
  // The fourth set of files has the optimizers' format 3.
  for (const std::string folder : {"2", "4"}) {
    const Parameters q{torch::zeros(4, torch::requires_grad())};
    optim::HFHR sampler(q, Options(9));
    torch::load(sampler, HFHR_SOURCE_DIR "/tests/formats/" + folder + "/optimizer.pt");
    usual_loop(sampler, q, 1, 200);
    EXPECT_EQ(static_cast<const Options&>(sampler.param_groups()[0].options()).warmup(), 100);
    EXPECT_GT(q[0].abs().min().item<double>(), 0);
    EXPECT_LT(q[0].abs().max().item<double>(), 6);
  }
}

TEST(Mlp, IsThePosteriorOfAPlainNetwork) {
  const Mlp mlp(MlpOptions(3, 2).hidden({4}).chains(5).prior_scale(2));
  const TensorRows rows{torch::randn({7, 3}), torch::arange(7) % 2};
  const Parameters p = mlp.parameters();
  const Tensor hidden = (rows.x.mm(p[0][1].t()) + p[1][1].t()).relu();
  const Tensor logits = hidden.mm(p[2][1].t()) + p[3][1].t();
  Tensor energy = torch::nll_loss(logits.log_softmax(1), rows.y) * 7;
  for (const Tensor& part : p) energy = energy + part[1].square().sum() / 8;
  EXPECT_TRUE(mlp.forward(rows.x)[1].allclose(logits, 1e-4, 1e-4));
  EXPECT_TRUE(mlp.negative_log_posterior(rows)[1].allclose(energy, 1e-4));
  const Tensor pooled = mlp.forward(rows.x).softmax(2).mean(0).log();
  EXPECT_NEAR(mlp.nll(rows), torch::nll_loss(pooled, rows.y).item<double>(), 1e-4);
  EXPECT_THROW(mlp.forward(torch::zeros({7, 4})), InputError);
}

// The same network, step and rows, on the fused engine with its own noise and start.
TEST(Mlp, MovedByTheOptimizersFollowsTheProgramsCurve) {
  torch::manual_seed(1);
  const testing::Scratch scratch;
  Settings settings{.data = HFHR_SOURCE_DIR "/data/wine.csv",
                    .out = scratch / "run",
                    .force = true,
                    .target = "cultivar",
                    .hidden = {10},
                    .step_size = 0.01,
                    .gamma = 1,
                    .alpha = 0.5,
                    .chains = 300,
                    .warmup = 0,
                    .steps = 100,
                    .thin = 100};
  const TensorSplit data = read_split(settings);
  for (const char* scheme : {"uld", "hfhr"}) {
    const Mlp mlp(MlpOptions(13, data.classes).hidden({10}).chains(300));
    const auto sampler = make_sampler(scheme, mlp.parameters(), Options(0.01).alpha(0.5));
    for (int step = 0; step < 100; ++step) {
      sampler->zero_grad();
      mlp.negative_log_posterior(data.train).sum().backward();
      sampler->step();
    }
    const auto at_draw = sampler->at_draw();
    const double nll = mlp.nll(data.train);
    const Tensor each = mlp.forward(data.train.x)
                            .softmax(2)
                            .gather(2, data.train.y.view({1, -1, 1}).expand({300, -1, 1}))
                            .squeeze(2);
    // By the delta method, a chain's part in the NLL is its probabilities over the pooled ones.
    const double error = (each / each.mean(0)).mean(1).std().item<double>() / std::sqrt(300.0);
    settings.sampler = scheme;
    train(settings);
    const std::string trace = support::read_file(scratch / "run/trace.csv");
    const std::size_t last_comma = trace.rfind(',');
    EXPECT_NEAR(nll, std::stod(trace.substr(trace.rfind(',', last_comma - 1) + 1)),
                4 * std::sqrt(2) * error);
  }
}

// LibTorch reports each operation. The host gets a number through _local_scalar_dense, and an array
// through a copy into its own memory, which a tensor cannot resize.
TEST(TorchEngine, SendsNothingToTheHostInAnOrdinaryStep) {
  static std::size_t transfers = 0;
  const auto count = [](const at::RecordFunction& call) -> std::unique_ptr<at::ObserverContext> {
    const std::string_view name = call.name();
    if (name == "aten::_local_scalar_dense" &&
        call.inputs()[0].toTensor().unsafeGetTensorImpl()->is_wrapped_number())
      return nullptr;
    if (name == "aten::_local_scalar_dense" ||
        (name == "aten::copy_" && !call.inputs()[0].toTensor().storage().resizable()))
      ++transfers;
    return nullptr;
  };
  const at::CallbackHandle handle =
      at::addThreadLocalCallback(at::RecordFunctionCallback(count).needsInputs(true));
  const fitting::EncodedSplit data = testing::make_data(60, 3, 0, [](float* x, auto normal) {
    std::generate_n(x, 3, normal);
    return x[0] + normal();
  });
  for (Settings settings : std::vector<Settings>{{.prior = "adaptive", .batch_size = 20},
                                                 {.prior = "hierarchical"},
                                                 {.sampler = "uld-rma", .step_size = 0.001}}) {
    settings.hidden = {4};
    settings.chains = 8;
    settings.warmup = 50;
    settings.steps = settings.thin = 40;
    const fitting::Plan plan = testing::plan_for(data, settings);
    const engine::Parameterisation model = parameterise(plan, data.train);
    const engine::Backend<float> backend =
        engine::load_torch_engines().single_precision(plan.architecture, data.train, {});
    fitting::NetworkBlock<float> block(plan, model, backend, {1, 0, 8});
    for (std::size_t tick = 0; tick < plan.ticks(); ++tick) {
      transfers = 0;
      block.take_tick(tick);
      if (tick < plan.warm_start + 50) continue;
      const bool is_check = (tick + 1 - plan.warm_start) % engine::kCheckEvery == 0;
      EXPECT_EQ(transfers > 0, is_check) << settings.prior << ", tick " << tick;
    }
  }
  at::removeCallback(handle);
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
  const Predictions values =
      predict(train(x, signal + 0.1 * torch::randn(300), {.hidden = {0}}), probes);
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
