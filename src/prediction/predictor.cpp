#include "prediction/predictor.hpp"

#include <algorithm>
#include <numeric>

#include "engine/fused/fused.hpp"
#include "prediction/distribution.hpp"
#include "prediction/law_predictive.hpp"

namespace hfhr::prediction {
namespace {

// Which draw each simulated outcome comes from. It is the same for every row, so that a sum over
// rows carries the doubt that they share.
std::vector<std::size_t> choose_sources(const Request& request, std::size_t draws) {
  if (request.outcomes == 0) return {};
  std::vector<std::size_t> order =
      support::permutation(draws, {request.seed, support::Purpose::kOutcomeDraw, 0});
  if (request.outcomes == draws) std::iota(order.begin(), order.end(), 0);
  std::vector<std::size_t> sources(request.outcomes);
  for (std::size_t i = 0; i < sources.size(); ++i) sources[i] = order[i % draws];
  return sources;
}

// One row's predictive where the network predicts a latent number.
struct LatentPredictive {
  double log_mean_likelihood(const models::Target& target, Weights given, float* each) const {
    return prediction::log_mean_likelihood(likelihood, outputs, latent, target, given, each);
  }
  Distribution& distribution(Weights given) {
    return mixed.emplace(latent, weights = given, shape);
  }
  Moments moments(float* each) const {
    return moments_of(latent, weights, value_map, (mixed->typical() - shape.centre) / shape.scale,
                      each);
  }

  const models::Likelihood& likelihood;
  models::DrawOutputs outputs;
  const LatentMixture& latent;
  const models::TargetShape& shape;
  const ValueMap& value_map;
  Weights weights;
  std::optional<Distribution> mixed;
};

}  // namespace

struct Predictor::Row {
  const Request& request;
  std::span<const std::size_t> sources;
  const models::Target& target;
  std::uint64_t noise_key;
  /// [output][draw]
  float* outputs;
  Prediction& prediction;

  template <class Simulate>
  void simulate(Simulate from_draw) const {
    support::Random random(support::scramble(request.seed, noise_key), support::Purpose::kOutcome,
                           0);
    for (const std::size_t draw : sources) prediction.outcomes.push_back(from_draw(draw, random));
  }

  // All that follows from the distribution function of a regression.
  template <class AnyDistribution>
  void read_off(AnyDistribution& distribution) const {
    prediction.quantiles = distribution.quantiles(request.quantiles);
    for (const double y : request.below) prediction.chances.push_back(distribution.tail(y, -1));
    for (const double y : request.above) prediction.chances.push_back(distribution.tail(y, 1));
    simulate([&](std::size_t draw, support::Random& random) {
      return distribution.simulate(draw, random);
    });
    if (std::isnan(prediction.observed) || !(request.scores || request.levels)) return;
    if (const float side = side_of(prediction.censoring); side != 0) {
      const double beyond = std::min(1.0, std::exp(prediction.log_density));
      prediction.below = side > 0 ? 1 - beyond : 0;
      prediction.cumulative = side > 0 ? 1 : beyond;
      return;
    }
    const std::pair<double, double> cumulative = distribution.cumulative(prediction.observed);
    std::tie(prediction.below, prediction.cumulative) = cumulative;
    if (request.scores) prediction.crps = distribution.crps(prediction.observed, cumulative);
  }
};

std::size_t Prediction::likeliest_class() const {
  return static_cast<std::size_t>(std::ranges::max_element(probabilities) - probabilities.begin());
}

std::vector<double> expected_by_draw(const Prediction& row, const models::TargetShape& shape) {
  if (!row.probabilities.empty())
    return {row.draw_probabilities.begin(), row.draw_probabilities.end()};
  std::vector<double> values(row.draw_values.begin(), row.draw_values.end());
  for (double& value : values)
    value = std::clamp(shape.centre + shape.scale * value, shape.least, shape.most);
  return values;
}

Predictor::Predictor(const Model& model, support::ThreadPool& pool)
    : model_(model),
      pool_(pool),
      networks_(model, pool),
      weights_(model.draws.total(), 1 / static_cast<float>(model.draws.total())),
      layout_(layout_of(model.architecture.likelihood())),
      value_map_(model.encoding.response.shape) {
  const Draws& draws = model.draws;
  const std::size_t padded = networks_.padded_draws();
  weights_.resize(padded, 0);
  if (model.architecture.own_parameters().empty()) return;
  draws.for_each_slab([&](std::size_t first, const std::vector<float>& records) {
    for (std::size_t i = 0; i < records.size() / draws.record_size(); ++i) {
      const std::vector<double> own = constants_of(
          model.architecture.likelihood(),
          &records[i * draws.record_size() + model.architecture.first_own_parameter()]);
      constants_.resize(own.size() * padded);
      // The padding repeats the last draw.
      const std::size_t draw = first * draws.chains + i;
      for (std::size_t k = 0; k < own.size(); ++k)
        std::fill_n(&constants_[k * padded + draw], draw + 1 < draws.total() ? 1 : padded - draw,
                    own[k]);
    }
  });
}

void Predictor::run(const features::Dataset& data, const Request& request, const Sink& sink,
                    support::ThreadPool& pool) const {
  if (request.outcomes > 0 && !data.new_groups.empty())
    return simulate_new_groups(data, request, sink, pool);
  const std::size_t row_size = networks_.padded_draws() * model_.architecture.outputs().size();
  // Draws that are not kept are read again for each chunk of rows, so those chunks are longer.
  const bool kept = networks_.keeps_draws();
  const std::size_t fitting =
      std::max<std::size_t>(1, (kept ? 1 << 22 : 1 << 24) / (row_size + 2 * request.outcomes));
  const std::size_t chunk =
      std::min({data.size(), fitting, kept ? engine::fused::kTileRows * pool.size() : fitting});
  const std::vector<std::size_t> sources = choose_sources(request, model_.draws.total());
  support::AlignedVector<float> outputs(chunk * row_size);
  for (std::size_t first = 0; first < data.size(); first += chunk) {
    std::vector<Prediction> predictions(std::min(chunk, data.size() - first));
    networks_.run(data, first, predictions.size(), outputs.data(), pool);
    pool.for_each(predictions.size(), [&](std::size_t i) {
      predictions[i].row = data.rows[first + i];
      predictions[i].observed = data.observed[first + i];
      predictions[i].censoring = data.censoring_of(first + i);
      predictions[i].weight = data.y[first + i].weight;
      const Row row{request,
                    sources,
                    data.y[first + i],
                    data.noise_keys.empty() ? data.rows[first + i] : data.noise_keys[first + i],
                    &outputs[i * row_size],
                    predictions[i]};
      describe(row);
    });
    for (const Prediction& prediction : predictions) sink(prediction);
  }
}

// All new groups have one predictive, so it is worked out with one fresh effect in each draw. Their
// outcomes are independent, so for those, and for what each draw expects, each group has its own.
void Predictor::simulate_new_groups(const features::Dataset& data, const Request& request,
                                    const Sink& sink, support::ThreadPool& pool) const {
  Request summary = request;
  summary.outcomes = 0;
  std::vector<Prediction> summaries;
  run(
      data, summary, [&](const Prediction& prediction) { summaries.push_back(prediction); }, pool);
  auto next = summaries.begin();
  run(
      data.with_groups_apart(),
      {.each_draw = request.each_draw,
       .outcomes = request.outcomes,
       .seed = request.seed,
       .each_class = request.each_class},
      [&](const Prediction& simulated) {
        Prediction whole = std::move(*next++);
        whole.outcomes = simulated.outcomes;
        whole.draw_values = simulated.draw_values;
        whole.draw_probabilities = simulated.draw_probabilities;
        sink(whole);
      },
      pool);
}

void Predictor::describe(const Row& row) const {
  if (model_.architecture.classifies()) return describe_classes(row);
  const models::Likelihood& likelihood = model_.architecture.likelihood();
  const models::TargetShape& shape = model_.encoding.response.shape;
  const models::DrawOutputs outputs{row.outputs, constants_.data(), weights_.size()};
  thread_local support::AlignedVector<float> memory;
  LatentMixture latent = layout_;
  memory.resize((latent.arrays() + 1) * outputs.draws);
  float* const each = latent.place_in(memory.data(), outputs.draws);
  std::visit(
      [&]<class Kind>(const Kind& kind) {
        if constexpr (models::HasLaw<Kind>) {
          describe_number(
              row, LawPredictive(kind, outputs, model_.draws.total(), row.target.exposure, shape),
              each);
        } else {
          fill_latent(likelihood, outputs, latent);
          describe_number(row, LatentPredictive{likelihood, outputs, latent, shape, value_map_},
                          each);
        }
      },
      likelihood);
}

void Predictor::describe_classes(const Row& row) const {
  Prediction& prediction = row.prediction;
  const std::size_t stride = weights_.size();
  std::vector<double>& probabilities = prediction.probabilities;
  probabilities.resize(model_.architecture.outputs().size());
  const double mean_entropy =
      to_probabilities(weights_, row.outputs, probabilities, row.request.entropies);
  if (row.request.leaves_row_out) {
    const float* const of_observed =
        row.outputs + static_cast<std::size_t>(prediction.observed) * stride;
    std::vector<float> logs(of_observed, of_observed + model_.draws.total());
    for (float& value : logs) value = std::log(value);
    const std::vector<float> weights = weights_without(logs, stride);
    for (std::size_t k = 0; k < probabilities.size(); ++k)
      probabilities[k] = average(weights, row.outputs + k * stride);
  }
  const double sum = std::accumulate(probabilities.begin(), probabilities.end(), 0.0);
  for (double& probability : probabilities) probability /= sum;
  if (row.request.entropies) {
    for (const double probability : probabilities)
      prediction.entropy -= probability * std::log(probability);
    prediction.mutual_information = std::max(0.0, prediction.entropy - mean_entropy);
  }
  row.simulate([&](std::size_t draw, support::Random& random) {
    return static_cast<double>(
        pick_by_share(row.outputs + draw, probabilities.size(), stride, random));
  });
  for (std::size_t k = 0; row.request.each_class && k < probabilities.size(); ++k) {
    const float* const of_class = row.outputs + k * stride;
    prediction.draw_probabilities.insert(prediction.draw_probabilities.end(), of_class,
                                         of_class + model_.draws.total());
  }
  if (std::isnan(prediction.observed)) return;
  const auto observed = static_cast<std::size_t>(prediction.observed);
  prediction.log_density = std::log(probabilities[observed]);
  if (!row.request.each_draw) return;
  const float* const of_observed = row.outputs + observed * stride;
  prediction.draw_values.assign(of_observed, of_observed + model_.draws.total());
  for (const float probability : prediction.draw_values)
    prediction.draw_log_densities.push_back(std::log(probability));
}

template <class Predictive>
void Predictor::describe_number(const Row& row, Predictive predictive, float* each) const {
  const Request& request = row.request;
  Prediction& prediction = row.prediction;
  const models::TargetShape& shape = model_.encoding.response.shape;
  const std::size_t draws = model_.draws.total();
  std::vector<float> without_row;
  Weights weights = weights_;
  const bool is_observed = !std::isnan(prediction.observed);
  if (is_observed) {
    const double log_jacobian =
        side_of(prediction.censoring) != 0 ? 0 : shape.log_jacobian(prediction.observed);
    prediction.log_density =
        predictive.log_mean_likelihood(row.target, weights_, each) + log_jacobian;
    if (request.leaves_row_out) {
      weights = without_row = weights_without({each, draws}, weights_.size());
      prediction.log_density =
          predictive.log_mean_likelihood(row.target, weights, each) + log_jacobian;
    }
    for (std::size_t i = 0; request.each_draw && i < draws; ++i)
      prediction.draw_log_densities.push_back(each[i] + static_cast<float>(log_jacobian));
  }
  if (!request.moments) return;

  auto& distribution = predictive.distribution(weights);
  const Moments moments = predictive.moments(each);
  prediction.mean = std::clamp(shape.centre + shape.scale * moments.mean, shape.least, shape.most);
  prediction.sd_epistemic = shape.scale * std::sqrt(moments.epistemic_variance);
  prediction.sd_aleatoric = shape.scale * std::sqrt(moments.aleatoric_variance);
  if (request.each_draw) prediction.draw_values.assign(each, each + draws);
  row.read_off(distribution);
}

}  // namespace hfhr::prediction
