#include "hfhr/tensors.hpp"

#include "api/internals.hpp"
#include "study/sample.hpp"

namespace hfhr {
namespace {

std::vector<double> values_of(const torch::Tensor& tensor) {
  const torch::Tensor plain = tensor.detach().to(torch::kCPU, torch::kDouble).contiguous();
  return {plain.data_ptr<double>(), plain.data_ptr<double>() + plain.numel()};
}

std::vector<std::string> input_names(const torch::Tensor& x) {
  if (x.dim() != 2) throw InputError("x must have two dimensions: [row, input].");
  std::vector<std::string> names;
  for (std::int64_t i = 1; i <= x.size(1); ++i) names.push_back("x" + std::to_string(i));
  return names;
}

}  // namespace

Posterior train(const torch::Tensor& x, const torch::Tensor& y, Settings settings) {
  std::vector<std::string> names = input_names(x);
  if (y.numel() != x.size(0)) throw InputError("y must have one value for each row of x.");
  settings.target = names.emplace_back("y");
  if (settings.task.empty())
    settings.task = y.is_floating_point() ? "regression" : "classification";
  const std::vector<double> values = values_of(torch::cat(
      {x.to(torch::kCPU, torch::kDouble), y.to(torch::kCPU, torch::kDouble).reshape({-1, 1})}, 1));
  if (settings.out.empty())
    return Internals::fit(table::make_table(names, values), settings, {}, {}).fit.posterior;
  // A run keeps a copy of its table in order to resume.
  return train_text(table::pack_numbers(names, values), std::move(settings));
}

Predictions predict(const Posterior& posterior, const torch::Tensor& x) {
  return posterior.predict(input_names(x), values_of(x));
}

torch::Tensor sample(const EnergyFunction& energy, const torch::Tensor& start,
                     const SampleSettings& settings) {
  const std::int64_t dimension = start.numel();
  const auto by_chain = [dimension](const support::Lanes<double>& lanes) {
    return torch::from_blob(const_cast<double*>(lanes.data()),
                            {dimension, static_cast<std::int64_t>(lanes.width())}, torch::kDouble)
        .t();
  };
  const auto autograd = [&](const support::Lanes<double>& q, support::Lanes<double>& gradient) {
    const at::AutoGradMode with_gradients(true);
    const torch::Tensor points = by_chain(q).clone(at::MemoryFormat::Contiguous).requires_grad_();
    energy(points).sum().backward({}, {}, false, at::TensorList(points));
    by_chain(gradient).copy_(points.grad());
  };
  std::vector<double> values;
  for (const std::vector<double>& position : study::sample_potential(
           {static_cast<std::size_t>(dimension), autograd}, values_of(start), settings)) {
    values.insert(values.end(), position.begin(), position.end());
  }
  return torch::tensor(values, torch::kDouble).view({-1, dimension});
}

}  // namespace hfhr
