#include "hfhr/mlp.hpp"

#include <algorithm>

#include "api/internals.hpp"
#include "fitting/inputs.hpp"
#include "models/prior.hpp"
#include "models/torch/network.hpp"
#include "run/table_files.hpp"

namespace hfhr {
namespace {

TensorRows as_tensors(const features::Dataset& data, bool classifies) {
  std::vector<std::size_t> scored;
  std::vector<float> targets;
  for (std::size_t row = 0; row < data.size(); ++row) {
    if (std::isnan(data.observed[row])) continue;
    scored.push_back(row);
    targets.push_back(data.y[row].value);
  }
  const auto rows = static_cast<std::int64_t>(scored.size());
  return {
      torch::tensor(data.select(scored).x).view({rows, static_cast<std::int64_t>(data.numbers)}),
      torch::tensor(targets).to(classifies ? torch::kLong : torch::kFloat)};
}

models::Architecture architecture_for(const MlpOptions& options) {
  with_spelling(kFieldNames, [&] {
    fitting::validate_values({.hidden = options.hidden(),
                              .activation = options.activation(),
                              .prior_scale = options.prior_scale(),
                              .chains = options.chains()});
  });
  if (options.inputs() < 1 || options.classes() < 0 || options.classes() == 1)
    throw InputError("an Mlp needs at least one input, and 0 classes or at least 2.");
  std::vector<std::size_t> hidden(options.hidden().begin(), options.hidden().end());
  std::erase(hidden, 0);
  const auto classes = static_cast<std::size_t>(options.classes());
  return {{static_cast<std::size_t>(options.inputs())},
          hidden,
          models::kActivations(options.activation()),
          models::likelihood_named(classes > 0 ? "categorical" : "gaussian", {classes})};
}

}  // namespace

TensorSplit read_split(const Settings& settings) {
  return with_spelling(kFieldNames, [&] {
    fitting::validate_fit(settings);
    if (settings.folds || !settings.weights.empty() || !settings.event.empty() ||
        fitting::exposure_of(settings))
      throw InputError(
          "read_split gives one split of plain rows. Leave folds, weights, event and exposure "
          "out.");
    run::Streams streams;
    Settings plain = settings;
    plain.prior = "normal";
    plain.likelihood = "gaussian";
    const fitting::Inputs inputs(plain, run::read_tables(plain, streams));
    const fitting::EncodedSplit data = inputs.prepare(inputs.splits.back(), plain);
    const auto classes = std::ssize(data.encoding.response.classes);
    return TensorSplit{as_tensors(data.train, classes > 0), as_tensors(data.test, classes > 0),
                       classes};
  });
}

struct Mlp::Model {
  // Of the fields of a target, these likelihoods read only the first.
  models::RowTensors rows_of(const torch::Tensor& x, const torch::Tensor& y) const {
    const auto inputs = static_cast<std::int64_t>(network.architecture().inputs());
    if (x.dim() != 2 || x.size(1) != inputs || (y.defined() && y.numel() != x.size(0)))
      throw InputError("x must be [row, " + std::to_string(inputs) +
                       "], and y must have one value for each row.");
    return {x, torch::empty({x.size(0), 0}), y.defined() ? y.to(x.dtype()).reshape({-1, 1}) : y};
  }

  models::Network network;
  /// The prior's, for each part.
  std::vector<double> precisions;
};

Mlp::Mlp(const MlpOptions& options) {
  const auto model = std::make_shared<Model>(Model{models::Network(architecture_for(options))});
  const models::Architecture& architecture = model->network.architecture();
  std::vector<double> precisions(architecture.parameters());
  for (const models::PriorGroup& group :
       prior_groups(architecture, models::Prior::kNormal, options.prior_scale())) {
    for (std::size_t i = 0; i < group.count; ++i) precisions[group.member(i)] = group.precision;
  }
  std::size_t first = 0;
  for (const models::Network::Part& part : model->network.parts()) {
    std::vector<std::int64_t> shape = part.shape;
    shape.insert(shape.begin(), options.chains());
    // The noise starts at the target's own scale.
    const double spread = first < architecture.first_own_parameter() ? options.prior_scale() : 0;
    model->precisions.push_back(precisions[first]);
    first += static_cast<std::size_t>(
        register_parameter(part.name, spread * torch::randn(shape))[0].numel());
  }
  model_ = model;
}

torch::Tensor Mlp::forward(const torch::Tensor& x) const {
  return model_->network.forward(parameters(), model_->rows_of(x, {})).transpose(1, 2);
}

torch::Tensor Mlp::negative_log_posterior(const TensorRows& rows) const {
  const std::vector<torch::Tensor> parts = parameters();
  torch::Tensor sum =
      model_->network.negative_log_likelihoods(parts, model_->rows_of(rows.x, rows.y)).sum(1);
  for (std::size_t i = 0; i < parts.size(); ++i)
    sum = sum + parts[i].square().flatten(1).sum(1) * (model_->precisions[i] / 2);
  return sum;
}

double Mlp::nll(const TensorRows& rows) const {
  const at::NoGradGuard no_grad;
  const torch::Tensor each =
      model_->network.negative_log_likelihoods(parameters(), model_->rows_of(rows.x, rows.y));
  return std::log(each.size(0)) - (-each).logsumexp(0).mean().item<double>();
}

}  // namespace hfhr
