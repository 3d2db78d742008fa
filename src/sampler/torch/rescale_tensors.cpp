#include "sampler/torch/pilot.hpp"

namespace hfhr::optim {
namespace {

torch::Tensor least(const torch::Tensor& a, const torch::Tensor& b) { return a.fmin(b); }
torch::Tensor times(const torch::Tensor& a, double number) { return a * number; }
torch::Tensor root(const torch::Tensor& a) { return a.sqrt(); }

#include "sampler/rescale_rule-inl.hpp"

}  // namespace

torch::Tensor rescale(const TensorRescaling& task, ParameterState& state) {
  const auto total = [&](const torch::Tensor& terms) {
    return task.by_chain ? terms.sum(1) : terms.sum();
  };
  // The last point and gradient turn into their changes, with the sign reversed.
  const torch::Tensor work =
      total(state.last_point.sub_(task.point).mul_(state.last_gradient.sub_(task.gradient)));
  const torch::Tensor force_change = total(state.last_gradient.mul_(state.scale).square_());
  state.last_point.copy_(task.point);
  state.last_gradient.copy_(task.gradient);
  const torch::Tensor share =
      torch::full({}, sampler::Steering::newest_share(task.index), task.point.options());
  state.mean_square = next_mean_square(state.mean_square, task.gradient, task.precision, share);
  state.scale =
      scale_for(state.mean_square, task.floor, task.prior_factor * task.precision, task.step_size);
  return torch::stack({force_change, work});
}

}  // namespace hfhr::optim
