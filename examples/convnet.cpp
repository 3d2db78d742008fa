// Samples a network of your own with a self-tuned HFHR: a small convolutional one, which tells
// horizontal from vertical bars in noisy images. Adam fits the same network for comparison.

#include <torch/nn/functional/loss.h>
#include <torch/nn/modules/conv.h>
#include <torch/nn/modules/linear.h>
#include <torch/optim/adam.h>
#include <torch/utils.h>

#include <cstdio>
#include <hfhr/optim.hpp>

struct Net : torch::nn::Module {
  torch::Tensor forward(const torch::Tensor& images) {
    return classify(filters(images).relu().amax({2, 3}));
  }

  torch::nn::Conv2d filters = register_module("filters", torch::nn::Conv2d(1, 4, 3));
  torch::nn::Linear classify = register_module("classify", torch::nn::Linear(4, 2));
};

struct Images {
  torch::Tensor pixels;
  torch::Tensor labels;
};

Images noisy_bars(std::int64_t count) {
  const torch::Tensor images = torch::randn({count, 1, 6, 6});
  const torch::Tensor labels = torch::arange(count) % 2;
  for (std::int64_t i = 0; i < count; ++i) images[i][0].select(i % 2, 1 + i / 2 % 4) += 2;
  return {images, labels};
}

int main() {
  torch::manual_seed(1);
  const Images train = noisy_bars(120);
  const Images test = noisy_bars(2000);
  // The negative log posterior: the likelihood summed over all images, and a N(0, 1) prior.
  const auto take_step = [&](Net& net, torch::optim::Optimizer& optimizer) {
    optimizer.zero_grad();
    torch::Tensor loss =
        torch::nn::functional::cross_entropy(net.forward(train.pixels), train.labels) *
        train.labels.size(0);
    for (const torch::Tensor& weights : net.parameters()) loss = loss + weights.square().sum() / 2;
    loss.backward();
    optimizer.step();
  };
  const auto probabilities = [&](Net& net) { return net.forward(test.pixels).detach().softmax(1); };
  const auto nll = [&](const torch::Tensor& predictive) {
    return torch::nll_loss(predictive.log(), test.labels).item<double>();
  };

  constexpr int kWarmup = 1000;
  Net net;
  hfhr::optim::HFHR sampler(net.parameters(), hfhr::optim::Options::self_tuned(kWarmup));
  std::vector<torch::Tensor> predictions;
  double temperatures = 0;
  for (int step = 1; step <= kWarmup + 4000; ++step) {
    take_step(net, sampler);
    if (step <= kWarmup || step % 20 != 0) continue;
    const auto at_draw = sampler.at_draw();
    predictions.push_back(probabilities(net));
    temperatures += sampler.temperature();
  }
  std::printf("HFHR: test NLL %.3f at temperature %.2f\n", nll(torch::stack(predictions).mean(0)),
              temperatures / static_cast<double>(predictions.size()));

  Net single;
  torch::optim::Adam adam(single.parameters(), torch::optim::AdamOptions(0.01));
  for (int step = 0; step < kWarmup; ++step) take_step(single, adam);
  std::printf("Adam: test NLL %.3f\n", nll(probabilities(single)));
}
