#include "engine/torch/autograd_gradient.hpp"

#include <ATen/Parallel.h>
#include <dlfcn.h>
#include <torch/csrc/autograd/autograd.h>

#include <algorithm>

#include "hfhr/error.hpp"

namespace hfhr::engine {
namespace {

// Blocks already run on threads of their own, and LibTorch and OpenBLAS would each multiply them.
void limit_threads(int threads) {
  at::set_num_threads(threads);
  if (void* symbol = dlsym(RTLD_DEFAULT, "openblas_set_num_threads"))
    reinterpret_cast<void (*)(int)>(symbol)(threads);
}

models::RowTensors to_device(const models::Rows& rows, const std::string& device,
                             torch::Dtype type) {
  try {
    return models::RowTensors::of(rows, torch::device(torch::Device(device)).dtype(type));
  } catch (const c10::Error& error) {
    const std::string reason = error.what_without_backtrace();
    throw InputError("--device " + device + " cannot be used with this LibTorch: " +
                     reason.substr(0, reason.find('\n')) + ". Try --device cpu.");
  }
}

// Rows are taken in pieces, so that the activations of a large table stay in bounds.
std::int64_t rows_at_a_time(const models::Architecture& architecture,
                            const torch::Tensor& weights) {
  std::int64_t units = 0;
  for (const models::Layer& layer : architecture.layers())
    units += static_cast<std::int64_t>(layer.outputs);
  const std::int64_t activations = weights.is_cpu() ? 1 << 20 : 1 << 26;
  return std::max<std::int64_t>(256, activations / (units * weights.size(0)));
}

}  // namespace

AutogradGradient::AutogradGradient(const models::Architecture& architecture,
                                   const models::Rows& rows, const TorchOptions& options,
                                   torch::Dtype type)
    : network_(architecture),
      rows_(to_device(rows, options.device, type)),
      threads_before_(at::get_num_threads()) {
  limit_threads(static_cast<int>(options.threads));
}

AutogradGradient::~AutogradGradient() { limit_threads(threads_before_); }

torch::Tensor AutogradGradient::upload(const torch::Tensor& values) const {
  return torch::empty(values.sizes(), options()).copy_(values);
}

AutogradGradient::Result AutogradGradient::operator()(const Request& request) const {
  at::internal::lazy_init_num_threads();
  const at::AutoGradMode with_gradients(true);
  const torch::Tensor weights = request.weights.detach();
  // Each part is a leaf, and its gradient is added in place.
  models::Network::Parameters parameters = network_.split(weights);
  for (torch::Tensor& part : parameters) part = part.detach().contiguous().requires_grad_();
  Result result{request.prior_share == 0 ? torch::zeros_like(weights)
                                         : weights * request.precision};
  if (request.prior_share != 0 && request.prior_share != 1) result.gradient *= request.prior_share;
  if (request.wants_energy)
    result.energy = (result.gradient * weights).sum(1).to(torch::kDouble) / 2;
  const models::Network::Parameters sums = network_.split(result.gradient);
  const std::int64_t piece = rows_at_a_time(network_.architecture(), weights);
  const auto end = static_cast<std::int64_t>(request.first_row + request.rows);
  for (auto row = static_cast<std::int64_t>(request.first_row); row < end; row += piece) {
    models::RowTensors rows = rows_.narrow(row, std::min(piece, end - row));
    rows.pulls_in_targets = request.pulls_in_targets;
    const torch::Tensor losses = network_.negative_log_likelihoods(parameters, rows);
    const std::vector<torch::Tensor> slopes = torch::autograd::grad({losses.sum()}, parameters);
    for (std::size_t i = 0; i < sums.size(); ++i) sums[i].add_(slopes[i]);
    if (request.wants_energy) result.energy += losses.detach().sum(1);
  }
  return result;
}

}  // namespace hfhr::engine
