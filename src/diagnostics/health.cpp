#include "diagnostics/health.hpp"

#include <algorithm>
#include <map>

#include "prediction/predictor.hpp"
#include "support/statistics.hpp"

namespace hfhr::diagnostics {
namespace {

// These bound the cost of the diagnostics, whatever the size of the run.
constexpr std::size_t kMostDraws = 1000;
constexpr std::size_t kLikelihoodRows = 1000;
constexpr std::size_t kPredictionRows = 32;

// Each chain's mean of values [draw][chain], over the draws from `first` up to `end`.
std::vector<double> chain_means(const std::vector<double>& values, std::size_t chains,
                                std::size_t first, std::size_t end) {
  std::vector<double> means(chains);
  for (std::size_t i = first * chains; i < end * chains; ++i)
    means[i % chains] += values[i] / static_cast<double>(end - first);
  return means;
}

void read_statistics(const prediction::Draws& draws, bool tuned, Health& health) {
  health.chains.resize(draws.chains);
  draws.for_each_slab([&](std::size_t /*first*/, const std::vector<float>& records) {
    for (std::size_t i = 0; i < records.size() / draws.record_size(); ++i) {
      const float* statistics = &records[i * draws.record_size() + draws.parameters];
      ChainHealth& chain = health.chains[i % draws.chains];
      chain.temperature +=
          statistics[prediction::kTemperature] / static_cast<double>(draws.per_chain);
      chain.step_size = statistics[prediction::kStepSize];
      chain.warmup_recoveries = static_cast<std::size_t>(statistics[prediction::kWarmupRecoveries]);
      chain.recoveries = static_cast<std::size_t>(statistics[prediction::kRecoveries]);
    }
  });
  std::vector<double> temperatures;
  std::vector<double> step_sizes;
  for (const ChainHealth& chain : health.chains) {
    temperatures.push_back(chain.temperature);
    step_sizes.push_back(chain.step_size);
  }
  if (support::mean(temperatures) > 0) health.temperature = support::mean(temperatures);
  // One chain has no spread to judge by; a single draw's bounds it.
  health.temperature_error = draws.chains > 1
                                 ? support::standard_error(temperatures)
                                 : std::sqrt(2 / static_cast<double>(draws.parameters));
  const double least_step = std::max(2e-4, support::sample_quantile(step_sizes, 0.5) / 30);
  for (ChainHealth& chain : health.chains) chain.collapsed = tuned && chain.step_size < least_step;
}

void assess_likelihood(const prediction::Predictor& predictor, const prediction::Draws& draws,
                       const features::Dataset& rows, Health& health) {
  std::vector<double> values(draws.total());
  predictor.run(
      rows, {.moments = false, .each_draw = true}, [&](const prediction::Prediction& prediction) {
        for (std::size_t i = 0; i < values.size(); ++i)
          values[i] += prediction.draw_log_densities[i] / static_cast<double>(rows.size());
      });
  health.log_likelihood = convergence_of(values, draws.chains);
  const std::vector<double> means = chain_means(values, draws.chains, 0, draws.per_chain);
  for (std::size_t chain = 0; chain < draws.chains; ++chain)
    health.chains[chain].log_likelihood = means[chain];
  if (draws.per_chain < 2 || draws.chains < 2) return;
  std::vector<double> drifts =
      chain_means(values, draws.chains, draws.per_chain / 2, draws.per_chain);
  const std::vector<double> earlier = chain_means(values, draws.chains, 0, draws.per_chain / 2);
  for (std::size_t chain = 0; chain < draws.chains; ++chain) drifts[chain] -= earlier[chain];
  health.drift = support::mean(drifts);
  health.drift_error = support::standard_error(drifts);
}

// In the units of `draw_values`.
double predictive_variance_of(const prediction::Prediction& prediction,
                              const prediction::Model& model) {
  if (!model.architecture.classifies())
    return std::pow(prediction.sd() / model.encoding.response.shape.scale, 2);
  const double probability = std::exp(prediction.log_density);
  return probability * (1 - probability) + 1e-3;
}

void assess_predictions(const prediction::Predictor& predictor, const prediction::Model& model,
                        const features::Dataset& rows, support::ThreadPool& pool, Health& health) {
  const prediction::Draws& draws = model.draws;
  std::vector<std::vector<float>> by_row;
  double error_variance = 0;
  double predictive_variance = 0;
  predictor.run(rows, {.each_draw = true}, [&](const prediction::Prediction& prediction) {
    by_row.push_back(prediction.draw_values);
    const std::vector<double> values(prediction.draw_values.begin(), prediction.draw_values.end());
    // Chains are independent, so their means give the error even where each keeps to its own mode.
    error_variance +=
        std::pow(support::standard_error(chain_means(values, draws.chains, 0, draws.per_chain)), 2);
    predictive_variance += predictive_variance_of(prediction, model);
  });
  std::vector<Convergence> convergences(by_row.size());
  pool.for_each(by_row.size(), [&](std::size_t row) {
    convergences[row] = convergence_of({by_row[row].begin(), by_row[row].end()}, draws.chains);
  });
  std::vector<double> r_hats;
  std::vector<double> bulk_sizes;
  std::vector<double> tail_sizes;
  for (const Convergence& convergence : convergences) {
    if (std::isnan(convergence.r_hat)) continue;
    r_hats.push_back(convergence.r_hat);
    bulk_sizes.push_back(convergence.ess_bulk);
    tail_sizes.push_back(convergence.ess_tail);
  }
  using support::sample_quantile;
  health.typical_prediction = {sample_quantile(r_hats, 0.5), sample_quantile(bulk_sizes, 0.5),
                               sample_quantile(tail_sizes, 0.5)};
  health.worst_prediction = {sample_quantile(r_hats, 1), sample_quantile(bulk_sizes, 0),
                             sample_quantile(tail_sizes, 0)};
  health.monte_carlo_error = std::sqrt(error_variance / predictive_variance);
}

}  // namespace

std::size_t Health::recoveries() const {
  std::size_t total = 0;
  for (const ChainHealth& chain : chains) total += chain.recoveries;
  return total;
}

std::size_t Health::recovered_chains() const {
  return std::ranges::count_if(chains,
                               [](const ChainHealth& chain) { return chain.recoveries > 0; });
}

std::size_t Health::collapsed_chains() const {
  return std::ranges::count_if(chains, &ChainHealth::collapsed);
}

Health assess(const prediction::Model& model, const features::Dataset& train, bool tuned,
              support::ThreadPool& pool) {
  const prediction::Model thinned{model.architecture, model.encoding,
                                  model.draws.thinned_to(kMostDraws)};
  const prediction::Predictor predictor(thinned, pool);
  Health health;
  health.draws_per_chain = model.draws.per_chain;
  read_statistics(thinned.draws, tuned, health);
  assess_likelihood(predictor, thinned.draws, train.some(kLikelihoodRows), health);
  assess_predictions(predictor, thinned, train.some(kPredictionRows), pool, health);
  return health;
}

double sampling_error(const prediction::Model& model, const features::Dataset& train,
                      support::ThreadPool& pool) {
  const std::size_t chains = model.draws.chains;
  const std::size_t draws = model.draws.per_chain;
  const features::Dataset rows = train.some(4 * kPredictionRows);
  double mean_square = 0;
  prediction::Predictor(model, pool)
      .run(rows, {.each_draw = true}, [&](const prediction::Prediction& prediction) {
        const std::vector<double> values(prediction.draw_values.begin(),
                                         prediction.draw_values.end());
        const std::vector<double> first = chain_means(values, chains, 0, draws / 2);
        const std::vector<double> second = chain_means(values, chains, draws / 2, draws);
        for (std::size_t chain = 0; chain < chains; ++chain) {
          const double error = (first[chain] - second[chain]) / static_cast<double>(2 * chains);
          mean_square += error * error / predictive_variance_of(prediction, model) /
                         static_cast<double>(rows.size());
        }
      });
  return std::sqrt(mean_square);
}

std::size_t count_recoveries(const prediction::Draws& draws) {
  Health health;
  read_statistics(draws.thinned_to(1), false, health);
  return health.recoveries();
}

std::vector<Relevance> relevance_of(const prediction::Model& model) {
  const models::Layer& layer = model.architecture.layers().front();
  const prediction::Draws draws = model.draws.thinned_to(kMostDraws);
  std::vector<double> squares(layer.inputs);
  draws.for_each_slab([&](std::size_t /*first*/, const std::vector<float>& records) {
    for (const float* record = records.data(); record != records.data() + records.size();
         record += draws.record_size()) {
      for (std::size_t unit = 0; unit < layer.outputs; ++unit) {
        const float* weights = record + layer.weights + unit * layer.inputs;
        for (std::size_t i = 0; i < layer.inputs; ++i) squares[i] += weights[i] * weights[i];
      }
    }
  });
  std::map<std::string, std::vector<double>> by_column;
  const std::vector<features::Feature> features = model.encoding.features();
  const std::vector<std::size_t> read = model.architecture.inputs_of(layer);
  for (std::size_t i = 0; i < read.size(); ++i) {
    by_column[features[read[i]].column].push_back(
        squares[i] / static_cast<double>(draws.total() * layer.outputs));
  }
  std::vector<Relevance> relevance;
  relevance.reserve(by_column.size());
  for (const auto& [column, values] : by_column)
    relevance.push_back({column, std::sqrt(support::mean(values))});
  std::ranges::stable_sort(relevance, std::greater(), &Relevance::weight_scale);
  return relevance;
}

}  // namespace hfhr::diagnostics
