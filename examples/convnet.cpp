// Samples a network of your own with HFHR: a small convolutional one, which tells horizontal from
// vertical bars in noisy images.

#include <torch/nn/functional/loss.h>
#include <torch/nn/modules/conv.h>
#include <torch/nn/modules/linear.h>
#include <torch/utils.h>

#include <hfhr/optim.hpp>
#include <iostream>

struct Net : torch::nn::Module {
  torch::Tensor forward(const torch::Tensor& images) {
    return classify(filters(images).relu().amax({2, 3}));
  }

  torch::nn::Conv2d filters = register_module("filters", torch::nn::Conv2d(1, 4, 3));
  torch::nn::Linear classify = register_module("classify", torch::nn::Linear(4, 2));
};

std::pair<torch::Tensor, torch::Tensor> noisy_bars(std::int64_t count) {
  const torch::Tensor images = torch::randn({count, 1, 6, 6});
  const torch::Tensor labels = torch::arange(count) % 2;
  for (std::int64_t i = 0; i < count; ++i) images[i][0].select(i % 2, 1 + i / 2 % 4) += 2;
  return {images, labels};
}

int main() {
  torch::manual_seed(1);
  const auto [images, labels] = noisy_bars(120);
  const auto [new_images, new_labels] = noisy_bars(400);
  Net net;
  hfhr::optim::HFHR sampler(net.parameters(), hfhr::optim::Options(0.005).gamma(5).alpha(0.02));

  std::vector<torch::Tensor> probabilities;
  for (int step = 1; step <= 1000; ++step) {
    // The negative log posterior: the likelihood summed over all images, and a N(0, 1) prior.
    sampler.zero_grad();
    torch::Tensor loss =
        torch::nn::functional::cross_entropy(net.forward(images), labels) * images.size(0);
    for (const torch::Tensor& weights : net.parameters()) loss = loss + weights.square().sum() / 2;
    loss.backward();
    sampler.step();

    if (step > 400 && step % 20 == 0) {
      const auto at_draw = sampler.at_draw();
      const torch::NoGradGuard no_grad;
      probabilities.push_back(net.forward(new_images).softmax(1));
    }
  }
  const torch::Tensor predictive = torch::stack(probabilities).mean(0);
  std::cout << "accuracy "
            << predictive.argmax(1).eq(new_labels).to(torch::kDouble).mean().item<double>() << '\n';
}
