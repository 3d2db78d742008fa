#include "fitting/start.hpp"

#include <cmath>
#include <random>

#include <map>

#include "support/statistics.hpp"

namespace hfhr::fitting {
namespace {

// The weights into the outputs that describe the noise.
template <class Visit>
void for_noise_weights(const models::Architecture& architecture, Visit visit) {
  for (const auto& layer :
       {std::optional(architecture.layers().back()), architecture.linear_path()}) {
    for (std::size_t output = 0;
         layer && output < std::min(layer->outputs, architecture.outputs().size()); ++output) {
      if (architecture.outputs()[output].role == models::Output::Role::kPrediction) continue;
      for (std::size_t i = 0; i < layer->inputs; ++i) visit(layer->weight(output, i));
    }
  }
}

// The last waves each take a cycle. The scales of their band are raised until each number that this
// sets is about as likely under the prior as any other.
template <class Real>
void start_at_cycles(const Plan& plan, std::span<const features::Sinusoid> cycles,
                     support::Lanes<Real>& q) {
  const models::AdaptivePrior prior = plan.adaptive_prior();
  const auto& [inputs, first, last] = plan.architecture.waves().value();
  const auto set = [&](std::size_t place, double value) {
    std::fill_n(q[place], q.width(), static_cast<Real>(value));
  };
  std::map<std::size_t, double> weights;
  std::size_t unit = first.outputs;
  for (const features::Sinusoid& cycle : cycles) {
    --unit;
    for (std::size_t i = 0; i < first.inputs; ++i) set(first.weight(unit, i), 0);
    weights[first.weight(unit, cycle.input)] = cycle.frequency;
    weights[first.biases + unit] = cycle.phase;
    // The last of some classes gains about four times as much in its logit as in its probability.
    weights[last.weight(last.outputs - 1, unit)] = cycle.amplitude * (last.outputs > 1 ? 4 : 1);
  }
  constexpr double kUsualSize = 1.5;
  std::map<std::size_t, double> scales;
  for (const auto& [place, weight] : weights) {
    double& scale = scales[prior.group_of[place]];
    scale = std::max(scale, std::abs(weight) / kUsualSize);
  }
  for (auto& [index, scale] : scales) {
    const models::ScaleGroup& group = prior.groups[index];
    if (!group.family) {
      scale = group.unit;
      continue;
    }
    const models::ScaleFamily& family = prior.families[*group.family];
    // The inverse of the softplus.
    const double rise =
        scale / group.unit + std::log(-std::expm1(-scale / group.unit)) - family.level;
    if (family.spread > 0) set(prior.place_of_b(*group.family), kUsualSize);
    family.spread > 0 ? set(prior.place_of_c(index), rise / (family.spread * kUsualSize))
                      : set(prior.place_of_a(*group.family), rise / family.level_spread);
  }
  for (const auto& [place, weight] : weights) set(place, weight / scales[prior.group_of[place]]);
}

}  // namespace

std::vector<features::Sinusoid> first_cycles(const Plan& plan, const models::Rows& rows) {
  const std::optional<models::Waves>& waves = plan.architecture.waves();
  if (!waves || plan.settings.init != "linear") return {};
  return features::find_cycles(rows, waves->inputs,
                               waves->first.outputs / models::Waves::kBands / 2);
}

engine::Parameterisation parameterise(const Plan& plan, const models::Rows& rows) {
  engine::Parameterisation model{plan.architecture, rows.size()};
  if (plan.prior == models::Prior::kAdaptive) {
    model.adaptive_prior = plan.adaptive_prior();
  } else {
    model.groups = models::prior_groups(plan.architecture, plan.prior, *plan.settings.prior_scale);
  }
  if (plan.moment_rows > 0) model.moments = engine::second_moments(rows, plan.moment_rows);
  model.probe = rows.select(support::evenly_spaced(rows.size(), plan.probed_rows));
  return model;
}

// The noise starts plain, and learned scales at their medians: most draws from their wide priors
// are absurd.
template <class Real>
void draw_start(const Plan& plan, std::span<const features::Sinusoid> cycles,
                sampler::ChainBlock<Real>& chains) {
  const models::Architecture& architecture = plan.architecture;
  const models::Layer& last = architecture.layers().back();
  for (std::size_t lane = 0; lane < chains.id.width; ++lane) {
    support::Random random = chains.id.random(support::Purpose::kStart, lane);
    std::normal_distribution<float> normal;
    for (const models::Layer& layer : architecture.layers()) {
      double spread =
          plan.warm_start > 0 ? 1 / std::sqrt(layer.inputs) : *plan.settings.prior_scale;
      // The prior's outputs are many times as wide as the target. Their misses would throw the
      // noise's scale so high that the rows no longer pull on the weights.
      if (&layer == &last && plan.warm_start == 0 && !architecture.classifies()) spread = 0;
      if (plan.traits.standard_prior) spread = &layer == &last ? plan.first_output_spread : 1;
      for (std::size_t i = layer.weights; i < layer.end(); ++i)
        chains.q[i][lane] = static_cast<Real>(spread * normal(random));
    }
    for (std::size_t i = architecture.first_monotone_weight(); i < architecture.parameters(); ++i)
      chains.q[i][lane] = static_cast<Real>(0.3 * normal(random));
    if (const std::optional<models::Waves>& waves = architecture.waves()) {
      for (std::size_t i = waves->first.weights; i < waves->last.end(); ++i)
        chains.q[i][lane] = static_cast<Real>((i < waves->last.weights ? 1 : 0.1) * normal(random));
    }
  }
  const auto clear = [&](std::size_t i) { std::fill_n(chains.q[i], chains.id.width, 0); };
  for_noise_weights(architecture, clear);
  for (std::size_t output = 0; output < architecture.outputs().size(); ++output) {
    if (architecture.outputs()[output].role == models::Output::Role::kModifier)
      clear(last.biases + output);
  }
  if (!cycles.empty()) start_at_cycles(plan, cycles, chains.q);
}

template void draw_start(const Plan&, std::span<const features::Sinusoid>,
                         sampler::ChainBlock<float>&);
template void draw_start(const Plan&, std::span<const features::Sinusoid>,
                         sampler::ChainBlock<double>&);

template <class Real>
void clear_noise_details(const Plan& plan, support::Lanes<Real>& q) {
  const models::Architecture& architecture = plan.architecture;
  const auto clear = [&](std::size_t first, std::size_t count) {
    std::fill_n(q[first], count * q.width(), 0);
  };
  const models::Layer& last = architecture.layers().back();
  for (std::size_t output = 0; output < architecture.outputs().size(); ++output) {
    if (architecture.outputs()[output].role != models::Output::Role::kDetail) continue;
    clear(last.weight(output, 0), last.inputs);
    clear(last.biases + output, 1);
  }
  for (const auto& layer : {std::optional(last), architecture.linear_path()}) {
    if (layer) clear(layer->weight(models::Mixture::kLogScale, 0), layer->inputs);
  }
}

template void clear_noise_details(const Plan&, support::Lanes<float>&);
template void clear_noise_details(const Plan&, support::Lanes<double>&);

std::vector<bool> warm_started(const Plan& plan, std::size_t dimension) {
  const models::Architecture& architecture = plan.architecture;
  const bool is_linear = plan.settings.init == "linear";
  std::vector<bool> moves(architecture.parameters(), !is_linear);
  // Left free, the adaptive prior's scales would grow until the network had the rows by heart.
  moves.resize(dimension, false);
  // A chain whose network or curves take up a straight trend is slow to hand it back, and until
  // then does not extrapolate it.
  const models::Layer line = architecture.linear_path().value_or(architecture.layers().back());
  for (std::size_t output = 0;
       is_linear && output < std::min(line.outputs, architecture.outputs().size()); ++output) {
    if (architecture.outputs()[output].role != models::Output::Role::kPrediction) continue;
    moves[line.biases + output] = true;
    for (std::size_t i = 0; i < line.inputs; ++i)
      moves[line.weight(output, i)] =
          !architecture.linear_path() || !plan.shape.origins[i].is_curve;
  }
  for (const models::MonotoneTerm& term : architecture.monotone()) {
    if (!term.is_bent) moves[architecture.layers().back().biases + term.gate] = true;
  }
  // The mean is fitted first: varying or heavy-tailed noise would explain the hard rows away.
  for_noise_weights(architecture, [&](std::size_t i) { moves[i] = false; });
  std::size_t place = architecture.first_own_parameter();
  for (const models::OwnParameter& own : architecture.own_parameters())
    moves[place++] = own.is_warm_started;
  return moves;
}

}  // namespace hfhr::fitting
