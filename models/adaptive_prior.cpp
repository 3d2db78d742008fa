#include "models/adaptive_prior.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <tuple>

namespace hfhr::models {
namespace {

// The constants of the prior; docs/method.md has the same table. To the level of a family that
// reads the inputs is added that at which all columns together have about unit variance. To that of
// a family that feeds an output is added the log of the output's variation.
constexpr struct {
  ScaleFamily first_layer{0, 0.7, 1.2};
  ScaleFamily first_layer_curves{-0.5, 1, 1.2};
  ScaleFamily hidden_biases{0, 0.7};
  ScaleFamily later_layer{0.5, 0.7};
  ScaleFamily into_output{-1, 2};
  ScaleFamily linear_path{-1, 1.5, 1.5};
  ScaleFamily linear_path_curves{-2.5, 1.5, 1.5};
  double later_layer_gain = 1.4;
  double linear_path_bias = 0.3;
} kPrior;

constexpr struct {
  double lowest_frequency = 0.8;
  double frequency_ratio = 3;
  ScaleFamily of_columns{0.3, 0.5, 1.6};
  double phase = 2;
  double amplitude = 0.7;
  ScaleFamily lowest_strength{-1, 2};
  /// Of the level, from each band to the next.
  double strength_fall = 1.25;
} kWaves;

constexpr struct {
  ScaleGroup gate_bias{2, {}, -2.5};
  ScaleFamily into_gates{-1.5, 1.5};
  ScaleGroup shift_bias{1.5};
  ScaleFamily roughness{0, 1};
  double straight_centre = 0;
  ScaleGroup bent_weights{1.5, {}, -2.5};
} kMonotone;

ScaleFamily raised(ScaleFamily family, double by) {
  family.level += by;
  return family;
}

}  // namespace

double ScaleFamily::scale(double a, double b, double c) const {
  const double t = level + level_spread * a + spread * b * c;
  return std::max(0.0, t) + std::log1p(std::exp(-std::min(40.0, std::abs(t))));
}

AdaptivePrior::AdaptivePrior(const Architecture& architecture,
                             const std::vector<InputOrigin>& inputs, double scale,
                             double noise_share)
    : group_of(architecture.parameters()) {
  const std::vector<Layer>& layers = architecture.layers();
  const std::vector<Output>& outputs = architecture.outputs();
  const auto root = [](std::size_t count) { return std::sqrt(static_cast<double>(count)); };
  const double even =
      -std::log(root(1 + std::ranges::max(inputs, {}, &InputOrigin::column).column));
  // The classes share their scales, since no class comes first.
  const std::size_t together = architecture.classifies() ? outputs.size() : 1;

  const auto assign_linear = [&](const Layer& layer) {
    for (std::size_t first = 0; first < layer.outputs; first += together) {
      if (first >= outputs.size() || outputs[first].role == Output::Role::kDetail) {
        // If these varied, a linear model would be a mixture of several lines.
        assign(layer.weight(first, 0),
               (std::min(first + together, layer.outputs) - first) * layer.inputs, {.unit = 0});
        continue;
      }
      const double level = even + std::log(outputs[first].variation);
      assign_by_column(layer, {first, together}, inputs, scale, raised(kPrior.linear_path, level),
                       raised(kPrior.linear_path_curves, level), outputs[first].variation);
    }
  };
  const Layer& last = layers.back();
  if (layers.size() == 1) {
    assign_linear(last);
  } else {
    std::vector<InputOrigin> read;
    for (const std::size_t i : architecture.inputs_of(layers[0])) read.push_back(inputs[i]);
    assign_by_column(layers[0], {0, layers[0].outputs}, read, scale,
                     raised(kPrior.first_layer, even), raised(kPrior.first_layer_curves, even));
    // Hidden layers that have fitted the wiggles of the past would carry the last one far on.
    for (std::size_t i = 0; i < architecture.input_counts().numbers; ++i) {
      if (read[i].reach != Reach::kLinearPath) continue;
      const std::uint32_t none = add_group({.unit = 0});
      for (std::size_t unit = 0; unit < layers[0].outputs; ++unit)
        group_of[layers[0].weight(unit, i)] = none;
    }
    for (std::size_t first = 0; first < outputs.size(); first += together) {
      const ScaleFamily amplitude = raised(kPrior.into_output, std::log(outputs[first].variation));
      const double share = outputs[first].role == Output::Role::kPrediction ? 1 : noise_share;
      assign(last.weight(first, 0), together * last.inputs,
             {share * scale / root(last.inputs), add_family(amplitude)});
    }
  }
  for (std::size_t i = 0; i + 1 < layers.size(); ++i) {
    const Layer& layer = layers[i];
    assign(layer.biases, layer.outputs, {scale, add_family(kPrior.hidden_biases)});
    if (i > 0) {
      assign(
          layer.weights, layer.inputs * layer.outputs,
          {scale * kPrior.later_layer_gain / root(layer.inputs), add_family(kPrior.later_layer)});
    }
  }
  for (std::size_t i = 0; i < outputs.size(); ++i)
    assign(last.biases + i, 1, {.unit = outputs[i].spread, .centre = outputs[i].centre});
  std::size_t place = architecture.first_own_parameter();
  for (const OwnParameter& own : architecture.own_parameters())
    assign(place++, 1, {std::sqrt(own.variance)});
  if (const std::optional<Layer>& path = architecture.linear_path()) {
    assign_linear(*path);
    assign(path->biases, path->outputs, {kPrior.linear_path_bias});
  }
  if (architecture.waves()) assign_waves(*architecture.waves(), inputs, scale);
  assign_monotone(architecture, layers.size() > 1 ? scale / root(last.inputs) : 0);
}

// A straight term's weights lie about one value, so its curve is smooth unless the rows say
// otherwise.
void AdaptivePrior::assign_monotone(const Architecture& architecture, double unit) {
  const Layer& last = architecture.layers().back();
  for (const MonotoneTerm& term : architecture.monotone()) {
    for (std::size_t output = term.gate; output < term.gates_end(); ++output) {
      assign(last.weight(output, 0), last.inputs, {unit, add_family(kMonotone.into_gates)});
      assign(last.biases + output, 1,
             output == term.gate ? kMonotone.gate_bias : kMonotone.shift_bias);
    }
    const ScaleGroup of_one{.unit = 0, .centre = kMonotone.straight_centre};
    assign(architecture.first_monotone_weight() + term.first_weight, term.inputs.size(),
           term.is_bent ? kMonotone.bent_weights
           : term.inputs.size() == 1
               ? of_one
               : ScaleGroup{1, add_family(kMonotone.roughness), of_one.centre});
  }
}

// The units stand in bands of rising frequency, and each band has a strength of its own. A chain
// then reaches a short length scale by turning a band up, which the rows guide, and not by moving
// through all frequencies between, which they do not.
void AdaptivePrior::assign_waves(const Waves& waves, const std::vector<InputOrigin>& inputs,
                                 double scale) {
  std::vector<InputOrigin> read;
  read.reserve(waves.inputs.size());
  for (const std::size_t i : waves.inputs) read.push_back(inputs[i]);
  const std::size_t units = waves.first.outputs / Waves::kBands;
  double frequency = kWaves.lowest_frequency / std::sqrt(static_cast<double>(read.size()));
  ScaleFamily strength = kWaves.lowest_strength;
  for (std::size_t band = 0; band < Waves::kBands; ++band) {
    assign_by_column(waves.first, {band * units, units}, read, frequency, kWaves.of_columns,
                     kWaves.of_columns);
    const std::uint32_t group = add_group(
        {scale * kWaves.amplitude / std::sqrt(static_cast<double>(units)), add_family(strength)});
    for (std::size_t output = 0; output < waves.last.outputs; ++output)
      std::fill_n(&group_of[waves.last.weight(output, band * units)], units, group);
    frequency *= kWaves.frequency_ratio;
    strength.level -= kWaves.strength_fall;
  }
  assign(waves.first.biases, waves.first.outputs, {kWaves.phase});
  assign(waves.last.biases, waves.last.outputs, {.unit = 0});
}

std::size_t AdaptivePrior::add_family(ScaleFamily family) {
  families.push_back(family);
  return families.size() - 1;
}

std::uint32_t AdaptivePrior::add_group(ScaleGroup group) {
  groups.push_back(group);
  return static_cast<std::uint32_t>(groups.size() - 1);
}

void AdaptivePrior::assign(std::size_t first, std::size_t count, ScaleGroup group) {
  std::fill_n(&group_of[first], count, add_group(group));
}

void AdaptivePrior::assign_by_column(const Layer& layer, Units units,
                                     const std::vector<InputOrigin>& inputs, double unit,
                                     ScaleFamily plain, ScaleFamily curves, double of_treatment) {
  const std::size_t of_plain = add_family(plain);
  const std::size_t of_curves =
      std::ranges::any_of(inputs, &InputOrigin::is_curve) ? add_family(curves) : of_plain;
  std::map<std::tuple<std::uint32_t, bool, std::uint8_t, int>, std::uint32_t> known;
  for (std::size_t i = 0; i < inputs.size(); ++i) {
    const InputOrigin& input = inputs[i];
    const auto [entry, is_new] =
        known.try_emplace({input.column, input.is_curve, input.part, input.direction});
    ScaleGroup group{unit, input.is_curve ? of_curves : of_plain};
    if (input.is_treatment && !input.is_curve && of_treatment > 0) group = {of_treatment};
    if (is_new) entry->second = add_group(input.direction != 0 ? ScaleGroup{.unit = 0} : group);
    for (std::size_t to = units.first; to < units.first + units.count; ++to)
      group_of[layer.weight(to, i)] = entry->second;
  }
}

}  // namespace hfhr::models
