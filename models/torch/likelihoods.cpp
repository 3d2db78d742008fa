#include "models/torch/likelihoods.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "support/normal.hpp"

namespace hfhr::models {
namespace {

using torch::Tensor;

enum Field : std::int64_t {
  kValue,
  kLow,
  kHigh,
  kMeasure,
  kStray,
  kHeap,
  kWeight,
  kExposure,
  kFields
};

Tensor noise_scale(const Tensor& log_scale, double ceiling) {
  return kScaleFloor + ceiling * (log_scale - std::log(ceiling)).sigmoid();
}

Tensor define(const Categorical& /*likelihood*/, const Tensor& outputs,
              const std::vector<Tensor>& /*own*/, const RowTensors& rows) {
  const Tensor& targets = rows.y;
  const Tensor classes = torch::arange(outputs.size(1), targets.options()).unsqueeze(1);
  return -(outputs.log_softmax(1) * (classes == targets.select(1, kValue)).to(targets.dtype()))
              .sum(1);
}

Tensor define(const Symmetric& likelihood, const Tensor& outputs, const std::vector<Tensor>& own,
              const RowTensors& rows) {
  const Tensor& targets = rows.y;
  // The product keeps the parameter in autograd's graph.
  const Tensor log_scale =
      likelihood.fixed_log_scale ? 0 * own[0] + *likelihood.fixed_log_scale : own[0];
  const Tensor scale =
      noise_scale(likelihood.varying_scale ? log_scale + outputs.select(1, 1) : log_scale,
                  Symmetric::kScaleCeiling);
  const Tensor of_scale = scale.log() + (log_scale - std::log(Symmetric::kScaleCeiling)).relu();
  const Tensor z_squared = ((outputs.select(1, 0) - targets.select(1, kValue)) / scale).square();
  if (!likelihood.heavy_tails) return z_squared / 2 + (of_scale + support::kLogRootTwoPi);
  // The two gamma functions nearly cancel, which single precision cannot afford.
  const Tensor nu =
      Symmetric::kLeastDegrees + Symmetric::kTypicalExtraDegrees * own[1].to(torch::kDouble).exp();
  const Tensor normaliser =
      (nu / 2).lgamma() - ((nu + 1) / 2).lgamma() + (nu * std::numbers::pi).log() / 2;
  const Tensor degrees = nu.to(targets.dtype());
  return (degrees + 1) / 2 * (z_squared / degrees).log1p() +
         (of_scale + normaliser.to(targets.dtype()));
}

// In double precision, in which the difference of two tails keeps enough digits.
Tensor gaussian_mass(const Tensor& mean, const Tensor& scale, const RowTensors& rows) {
  const Tensor& targets = rows.y;
  const auto field = [&](Field which) { return targets.select(1, which).to(torch::kDouble); };
  const auto standardise = [&](const Tensor& z) { return ((z - mean) / scale).clamp(-30, 30); };
  const Tensor density =
      (-standardise(field(kValue)).square() / 2 - support::kLogRootTwoPi).exp() / scale;
  if (!rows.has_intervals) return density * field(kMeasure);
  // Floats give the width of a narrow interval better than they give its ends.
  const Tensor is_narrow = field(kMeasure) < 1;
  const Tensor low =
      standardise(torch::where(is_narrow, field(kValue) - field(kMeasure) / 2, field(kLow)));
  const Tensor high =
      standardise(torch::where(is_narrow, field(kValue) + field(kMeasure) / 2, field(kHigh)));
  const Tensor side = (2 * (low + high > 0).to(torch::kDouble) - 1) / std::numbers::sqrt2;
  const Tensor interval = ((side * low).erfc() - (side * high).erfc()).abs() / 2;
  return torch::where(field(kLow) == field(kHigh), density * field(kMeasure), interval);
}

Tensor define(const Mixture& likelihood, const Tensor& outputs, const std::vector<Tensor>& /*own*/,
              const RowTensors& rows) {
  const Tensor& targets = rows.y;
  const std::vector<Tensor> output = outputs.unbind(1);
  const Tensor& log_scale = output[Mixture::kLogScale];
  const Tensor unit = noise_scale(log_scale, Mixture::kScaleCeiling);
  const Tensor zero = torch::zeros_like(unit);
  Tensor location = output[Mixture::kLocation];
  if (rows.pulls_in_targets) {
    const Tensor reach = Mixture::kPulledIn * unit;
    const Tensor near =
        location.clamp(targets.select(1, kLow) - reach, targets.select(1, kHigh) + reach);
    location = near.detach() + (location - location.detach());
  }
  std::vector<Tensor> logits;
  std::vector<Tensor> masses;
  for (std::size_t k = 0; k < likelihood.components; ++k) {
    logits.push_back(k > 0 ? output[likelihood.logit(k)] : zero);
    masses.push_back(gaussian_mass(
        location + (k > 0 ? unit * output[likelihood.offset(k)] : zero),
        noise_scale(log_scale + output[likelihood.log_ratio(k)], Mixture::kScaleCeiling), rows));
  }
  for (std::size_t j = 0; j < likelihood.heaps; ++j) {
    logits.push_back(output[Mixture::heap(j)]);
    masses.push_back(
        (targets.select(1, kHeap) == static_cast<double>(j)).to(torch::kDouble).expand_as(unit));
  }
  const Tensor mass = (torch::stack(logits).softmax(0) * torch::stack(masses)).sum(0);
  return -(mass + targets.select(1, kStray)).log().to(outputs.dtype());
}

template <HasLaw Kind>
Tensor define(const Kind& kind, const Tensor& outputs, const std::vector<Tensor>& /*own*/,
              const RowTensors& rows) {
  const Tensor y = rows.y.to(torch::kDouble);
  return kind
      .define(outputs.to(torch::kDouble).unbind(1), y.select(1, kValue), y.select(1, kExposure))
      .to(outputs.dtype());
}

}  // namespace

RowTensors RowTensors::of(const Rows& rows, const torch::TensorOptions& options) {
  const auto view = [&](const void* values, std::size_t each, torch::Dtype type) {
    const std::vector shape{static_cast<std::int64_t>(rows.size()),
                            static_cast<std::int64_t>(each)};
    return each > 0 ? torch::from_blob(const_cast<void*>(values), shape, type)
                    : torch::zeros(shape, type);
  };
  std::vector<float> fields;
  fields.reserve(rows.size() * kFields);
  for (const Target& y : rows.y) {
    fields.insert(fields.end(), {y.value, y.low, y.high, y.measure, y.stray,
                                 static_cast<float>(y.heap), y.weight, y.exposure});
  }
  return {view(rows.x.data(), rows.numbers, torch::kFloat).to(options),
          view(rows.levels.data(), rows.lookups, torch::kInt).to(options.dtype(torch::kLong)),
          view(fields.data(), kFields, torch::kFloat).clone().to(options),
          std::ranges::any_of(rows.y, [](const Target& one) { return one.low != one.high; }),
          std::ranges::any_of(rows.y, [](const Target& one) { return one.weight != 1; }),
          rows.amounts.empty()
              ? Tensor()
              : view(rows.amounts.data(), rows.lookups, torch::kFloat).to(options)};
}

RowTensors RowTensors::narrow(std::int64_t first, std::int64_t count) const {
  return {x.narrow(0, first, count),
          levels.narrow(0, first, count),
          y.narrow(0, first, count),
          has_intervals,
          has_weights,
          amounts.defined() ? amounts.narrow(0, first, count) : amounts};
}

Tensor negative_log_likelihoods(const Likelihood& likelihood, const Tensor& outputs,
                                const std::vector<Tensor>& own, const RowTensors& rows) {
  const Tensor each =
      std::visit([&](const auto& one) { return define(one, outputs, own, rows); }, likelihood);
  return rows.has_weights ? each * rows.y.select(1, kWeight) : each;
}

}  // namespace hfhr::models
