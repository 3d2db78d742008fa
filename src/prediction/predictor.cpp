#include "prediction/predictor.hpp"

#include <algorithm>
#include <numeric>
#include <random>

#include "engine/fused/fused.hpp"
#include "models/likelihood.hpp"
#include "prediction/quantiles.hpp"
#include "support/random.hpp"

namespace hfhr::prediction {
namespace {

using support::divide_up;

constexpr std::size_t kWidestVector = 2 * support::kLaneMultiple;
constexpr std::size_t kMostKeptParameters = 1 << 23;
constexpr std::size_t kRowsForATask = engine::fused::kTileRows;
constexpr std::size_t kBlocksForATask = 16;

void add_component(Components& components, const models::Architecture& architecture,
                   const float* record) {
  if (architecture.classifies()) return;
  const bool heavy = components.heavy_tails;
  const models::Tail tail(heavy ? record[architecture.log_tail()] : 0);
  components.log_scale.push_back(record[architecture.log_scale()]);
  components.degrees.push_back(static_cast<float>(tail.degrees));
  components.log_normaliser.push_back(
      static_cast<float>(heavy ? tail.log_normaliser() : models::kGaussianLogNormaliser));
  components.variance_ratio.push_back(
      static_cast<float>(heavy ? tail.degrees / (tail.degrees - 2) : 1));
}

template <class Simulate>
void simulate(const Request& request, std::size_t draws, Prediction& prediction,
              Simulate from_draw) {
  support::Random random(request.seed, support::Purpose::kOutcome, 0, prediction.row);
  for (std::size_t i = 0; i < request.outcomes; ++i) {
    const std::size_t draw = request.outcomes == draws ? i : random() * draws >> 32;
    prediction.outcomes.push_back(from_draw(draw, random));
  }
}

}  // namespace

std::size_t Prediction::likeliest_class() const {
  return static_cast<std::size_t>(std::ranges::max_element(probabilities) - probabilities.begin());
}

Predictor::Predictor(const Model& model, support::ThreadPool& pool) : model_(model), pool_(pool) {
  const Draws& draws = model.draws;
  components_.heavy_tails = model.architecture.has_heavy_tails();
  draws.for_each_slab([&](std::size_t /*first*/, const std::vector<float>& records) {
    for (std::size_t i = 0; i < records.size(); i += draws.record_size())
      add_component(components_, model.architecture, &records[i]);
    if (draws.total() * draws.parameters <= kMostKeptParameters)
      kept_.push_back(to_blocks(records));
  });
  // A slab's last block may be part empty, and needs room past the last draw.
  const bool whole_blocks = draws.slab() >= draws.per_chain || draws.chains % kWidestVector == 0;
  const std::size_t padded =
      support::round_up(draws.total(), kWidestVector) + (whole_blocks ? 0 : kWidestVector);
  components_.weight.assign(draws.total(), 1 / static_cast<float>(draws.total()));
  components_.weight.resize(padded, 0);
  for (auto* values : {&components_.log_scale, &components_.degrees, &components_.log_normaliser,
                       &components_.variance_ratio}) {
    if (!values->empty()) values->resize(padded, values->back());
  }
  // A regression has room for its scales and log densities.
  row_size_ = padded * (model.architecture.classifies() ? model.architecture.outputs() : 3);
}

Predictor::Blocks Predictor::to_blocks(const std::vector<float>& records) const {
  const Draws& draws = model_.draws;
  const std::size_t count = records.size() / draws.record_size();
  const std::size_t width = engine::fused::native_width();
  Blocks blocks(divide_up(count, width));
  pool_.for_each(blocks.size(), [&](std::size_t block) {
    blocks[block] = support::Lanes<float>(draws.parameters, width);
    for (std::size_t lane = 0; lane < std::min(width, count - block * width); ++lane) {
      const float* record = &records[(block * width + lane) * draws.record_size()];
      for (std::size_t i = 0; i < draws.parameters; ++i) blocks[block][i][lane] = record[i];
    }
  });
  return blocks;
}

void Predictor::forward(const Blocks& blocks, std::size_t first_draw, std::span<const float> x,
                        float* outputs) const {
  const std::size_t features = model_.architecture.inputs();
  const std::size_t rows = x.size() / features;
  const std::size_t groups = divide_up(blocks.size(), kBlocksForATask);
  pool_.for_each(divide_up(rows, kRowsForATask) * groups, [&](std::size_t task) {
    const std::size_t first = task / groups * kRowsForATask;
    const auto some = x.subspan(first * features, std::min(kRowsForATask, rows - first) * features);
    float* const to = outputs + first * row_size_ + first_draw * model_.draws.chains;
    const std::size_t first_block = task % groups * kBlocksForATask;
    for (std::size_t i = first_block; i < std::min(first_block + kBlocksForATask, blocks.size());
         ++i) {
      engine::fused::forward(model_.architecture, blocks[i], some,
                             {to + i * blocks[i].width(), row_size_, components_.padded()});
    }
  });
}

void Predictor::run(const features::Dataset& data, const Request& request, const Sink& sink) const {
  const Draws& draws = model_.draws;
  // Draws that are not kept are read again for each chunk of rows, so those chunks are longer.
  const std::size_t budget = kept_.empty() ? 1 << 24 : 1 << 22;
  const std::size_t fitting = std::max<std::size_t>(1, budget / (row_size_ + 2 * request.outcomes));
  const std::size_t chunk =
      std::min({data.size(), fitting, kept_.empty() ? fitting : 2 * kRowsForATask * pool_.size()});
  support::AlignedVector<float> outputs(chunk * row_size_);
  for (std::size_t first = 0; first < data.size(); first += chunk) {
    std::vector<Prediction> predictions(std::min(chunk, data.size() - first));
    const auto x =
        std::span(data.x).subspan(first * data.features, predictions.size() * data.features);
    for (std::size_t slab = 0; slab < kept_.size(); ++slab)
      forward(kept_[slab], slab * draws.slab(), x, outputs.data());
    if (kept_.empty()) {
      draws.for_each_slab([&](std::size_t draw, const std::vector<float>& records) {
        forward(to_blocks(records), draw, x, outputs.data());
      });
    }
    pool_.for_each(predictions.size(), [&](std::size_t i) {
      float* const row = &outputs[i * row_size_];
      // The padding repeats the last draw, so that it is finite and never the largest.
      for (float* values = row; values < row + row_size_; values += components_.padded()) {
        std::fill(values + draws.total(), values + components_.padded(), values[draws.total() - 1]);
      }
      predictions[i].row = data.rows[first + i];
      predictions[i].observed = data.observed[first + i];
      if (model_.architecture.classifies()) return describe_classes(row, request, predictions[i]);
      describe_value(row, request, predictions[i]);
    });
    for (const Prediction& prediction : predictions) sink(prediction);
  }
}

void Predictor::describe_classes(float* outputs, const Request& request,
                                 Prediction& prediction) const {
  const std::size_t draws = model_.draws.total();
  const std::size_t stride = components_.padded();
  std::vector<double>& probabilities = prediction.probabilities;
  probabilities.resize(model_.architecture.outputs());
  const double mean_entropy =
      to_probabilities(components_, outputs, probabilities, request.entropies);
  const double sum = std::accumulate(probabilities.begin(), probabilities.end(), 0.0);
  for (double& probability : probabilities) probability /= sum;
  if (request.entropies) {
    for (const double probability : probabilities)
      prediction.entropy -= probability * std::log(probability);
    prediction.mutual_information = std::max(0.0, prediction.entropy - mean_entropy);
  }
  simulate(request, draws, prediction, [&](std::size_t draw, support::Random& random) {
    std::size_t k = 0;
    for (double left = random.uniform();
         k + 1 < probabilities.size() && left > outputs[k * stride + draw]; ++k) {
      left -= outputs[k * stride + draw];
    }
    return static_cast<double>(k);
  });
  if (std::isnan(prediction.observed)) return;
  const auto observed = static_cast<std::size_t>(prediction.observed);
  prediction.log_density = std::log(probabilities[observed]);
  if (!request.each_draw) return;
  prediction.draw_values.assign(outputs + observed * stride, outputs + observed * stride + draws);
  for (const float probability : prediction.draw_values)
    prediction.draw_log_densities.push_back(std::log(probability));
}

void Predictor::describe_value(float* outputs, const Request& request,
                               Prediction& prediction) const {
  const std::size_t draws = model_.draws.total();
  const double centre = model_.encoding.target_centre;
  const double unit = model_.encoding.target_scale;
  float* const scales = outputs + components_.padded();
  float* const log_densities = scales + components_.padded();
  if (!model_.architecture.has_varying_scale()) std::fill(scales, log_densities, 0);
  to_scales(components_, scales);
  const Mixture mixture{components_, outputs, scales};
  const Moments moments = moments_of(mixture);
  prediction.mean = centre + unit * moments.mean;
  prediction.sd_epistemic = unit * std::sqrt(moments.epistemic_variance);
  prediction.sd_aleatoric = unit * std::sqrt(moments.aleatoric_variance);
  for (const double level : request.quantiles)
    prediction.quantiles.push_back(centre + unit * quantile(mixture, moments, level));
  simulate(request, draws, prediction, [&](std::size_t draw, support::Random& random) {
    const double noise =
        components_.heavy_tails
            ? std::student_t_distribution<double>(components_.degrees[draw])(random)
            : std::normal_distribution<double>()(random);
    return centre + unit * (outputs[draw] + scales[draw] * noise);
  });
  if (std::isnan(prediction.observed)) return;
  const double y = (prediction.observed - centre) / unit;
  const double log_unit = std::log(unit);
  prediction.log_density = log_density(mixture, y, log_densities) - log_unit;
  if (request.scores) {
    prediction.crps = unit * crps(mixture, moments, y);
    prediction.cumulative = tail_probability(mixture, y, -1);
  }
  if (!request.each_draw) return;
  prediction.draw_values.assign(outputs, outputs + draws);
  prediction.draw_log_densities.assign(log_densities, log_densities + draws);
  for (float& value : prediction.draw_log_densities) value -= static_cast<float>(log_unit);
}

features::Dataset some_rows(const features::Dataset& data, std::size_t most) {
  features::Dataset some;
  some.features = data.features;
  some.has_target = data.has_target;
  const std::size_t count = std::min(most, data.size());
  for (std::size_t i = 0; i < count; ++i) {
    const std::size_t row = i * data.size() / count;
    const float* features = &data.x[row * data.features];
    some.x.insert(some.x.end(), features, features + data.features);
    some.y.push_back(data.y[row]);
    some.observed.push_back(data.observed[row]);
    some.rows.push_back(data.rows[row]);
  }
  return some;
}

}  // namespace hfhr::prediction
