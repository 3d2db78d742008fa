// The paper's experiment in the usual training loop: ULD and HFHR each move an ensemble of
// networks.
//
//   ensemble data/wine.csv cultivar
//   ensemble data/downloads/parkinsons.data status name

#include <torch/utils.h>

#include <cmath>
#include <cstdio>
#include <hfhr/mlp.hpp>
#include <hfhr/optim.hpp>

template <class Sampler>
void sample(const char* name, const hfhr::TensorSplit& data) {
  torch::manual_seed(1);
  hfhr::Mlp mlp(hfhr::MlpOptions(data.train.x.size(1), data.classes).hidden({10}).chains(200));
  Sampler sampler(mlp.parameters(), hfhr::optim::Options(0.01).gamma(1).alpha(0.5));
  for (int step = 1; step <= 300; ++step) {
    sampler.zero_grad();
    mlp.negative_log_posterior(data.train).sum().backward();
    sampler.step();
    if (step % 100 == 0) {
      const auto at_draw = sampler.at_draw();
      const double train_nll = mlp.nll(data.train);
      if (!std::isfinite(train_nll))
        throw std::runtime_error("the paper's step is too long for this table. Shorten it.");
      std::printf("%-4s step %d: train NLL %.3f, test NLL %.3f\n", name, step, train_nll,
                  mlp.nll(data.test));
    }
  }
}

int main(int argc, char** argv) try {
  if (argc < 3) throw std::invalid_argument("usage: ensemble TABLE TARGET [COLUMN TO DROP]...");
  hfhr::Settings settings;
  settings.data = argv[1];
  settings.target = argv[2];
  settings.drop.assign(argv + 3, argv + argc);
  const hfhr::TensorSplit data = hfhr::read_split(settings);
  sample<hfhr::optim::ULD>("ULD", data);
  sample<hfhr::optim::HFHR>("HFHR", data);
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 2;
}
