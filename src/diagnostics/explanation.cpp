#include "diagnostics/explanation.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "features/column_writer.hpp"
#include "prediction/predictor.hpp"
#include "support/random.hpp"
#include "support/statistics.hpp"

namespace hfhr::diagnostics {
namespace {

using features::ColumnWriter;
using features::Dataset;
using prediction::Prediction;
using prediction::Predictor;

// These bound the cost to a small share of a run's.
constexpr std::size_t kMostExplainedDraws = 64;
constexpr double kImportanceWork = 5e7;
constexpr std::size_t kFewestRows = 30;
constexpr std::size_t kMostShuffledRows = 1000;
constexpr std::size_t kMostShuffledColumns = 300;
constexpr std::size_t kEffectRows = 40;
constexpr std::size_t kEffectColumns = 6;
constexpr std::size_t kEffectPoints = 12;
constexpr std::size_t kEffectClasses = 5;

std::vector<double> losses_on(const Predictor& predictor, const Dataset& rows) {
  std::vector<double> losses;
  predictor.run(rows, {.moments = false}, [&](const Prediction& prediction) {
    if (!std::isnan(prediction.observed)) losses.push_back(-prediction.log_density);
  });
  return losses;
}

// Shuffling every column of a very wide table would cost columns squared. Those with the smallest
// weights are left out.
std::vector<std::size_t> columns_to_shuffle(const prediction::Model& model) {
  std::vector<std::size_t> columns(model.encoding.columns.size());
  std::iota(columns.begin(), columns.end(), 0);
  if (columns.size() <= kMostShuffledColumns) return columns;
  const std::vector<features::Feature> inputs = model.encoding.features();
  std::vector<double> squares(columns.size());
  const auto add = [&](const models::Layer& layer, const float* record) {
    const std::vector<std::size_t> read = model.architecture.inputs_of(layer);
    for (std::size_t i = 0; i < layer.inputs * layer.outputs; ++i)
      squares[inputs[read[i % layer.inputs]].origin.column] +=
          std::pow(record[layer.weights + i], 2);
  };
  model.draws.for_each_slab([&](std::size_t /*first*/, const std::vector<float>& records) {
    for (std::size_t at = 0; at < records.size(); at += model.draws.record_size()) {
      add(model.architecture.layers().front(), &records[at]);
      if (const auto& path = model.architecture.linear_path()) add(*path, &records[at]);
    }
  });
  std::ranges::stable_sort(columns, std::greater(), [&](std::size_t i) { return squares[i]; });
  columns.resize(kMostShuffledColumns);
  return columns;
}

std::vector<Importance> importances_on(Dataset rows, const Predictor& predictor,
                                       const prediction::Model& model) {
  const features::Encoding& encoding = model.encoding;
  const std::vector<ColumnWriter> writers = ColumnWriter::for_columns(encoding);
  const std::vector<double> before = losses_on(predictor, rows);
  const std::vector<std::size_t> order =
      support::permutation(rows.size(), {0, support::Purpose::kSearch, 0});
  const Dataset original = rows;
  std::vector<double> weights;
  for (std::size_t row = 0; row < rows.size(); ++row) {
    if (!std::isnan(rows.observed[row])) weights.push_back(rows.y[row].weight);
  }
  std::vector<Importance> all;
  for (const std::size_t index : columns_to_shuffle(model)) {
    // Each row takes the cell of the next in a random ring, so none keeps its own.
    for (std::size_t i = 0; i < order.size(); ++i)
      writers[index].copy(original.inputs(order[(i + 1) % order.size()], 1),
                          features::inputs_of(rows, order[i]));
    std::vector<double> rises = losses_on(predictor, rows);
    std::ranges::transform(rises, before, rises.begin(), std::minus());
    all.push_back({index, encoding.columns[index]->name, support::weighted_mean(rises, weights),
                   support::weighted_error(rises, weights)});
    for (std::size_t row = 0; row < rows.size(); ++row)
      writers[index].copy(original.inputs(row, 1), features::inputs_of(rows, row));
  }
  std::ranges::stable_sort(all, std::greater(), &Importance::loss);
  return all;
}

// For classes, `rows.observed` names the one whose probability is wanted.
std::vector<EffectPoint> effect_on(Dataset rows, const Predictor& predictor,
                                   const prediction::Model& model, std::size_t index) {
  const models::TargetShape& shape = model.encoding.response.shape;
  const ColumnWriter writer = ColumnWriter::for_columns(model.encoding)[index];
  const double total_weight = support::mean(rows.row_weights()) * static_cast<double>(rows.size());
  std::vector<EffectPoint> points;
  for (const features::Setting& setting : model.encoding.columns[index]->settings(kEffectPoints)) {
    for (std::size_t row = 0; row < rows.size(); ++row)
      writer.write(setting.value, features::inputs_of(rows, row));
    std::vector<double> by_draw(model.draws.total(), shape.centre);
    predictor.run(rows, {.each_draw = true}, [&](const Prediction& prediction) {
      for (std::size_t draw = 0; draw < by_draw.size(); ++draw)
        by_draw[draw] +=
            shape.scale * prediction.draw_values[draw] * prediction.weight / total_weight;
    });
    for (double& mean : by_draw) mean = std::clamp(mean, shape.least, shape.most);
    EffectPoint& point = points.emplace_back(EffectPoint{setting.text, setting.position});
    point.mean = support::mean(by_draw);
    point.low = support::sample_quantile(by_draw, 0.05);
    point.high = support::sample_quantile(by_draw, 0.95);
  }
  return points;
}

// Unknown cells are left at their averages, so that a column can be set or shuffled.
Dataset some_plain(const Dataset& data, std::size_t most) {
  Dataset some = data.some(most);
  some.unknown.clear();
  return some;
}

}  // namespace

Explanation explain(const prediction::Model& model, const Dataset& train, const Dataset& test,
                    support::ThreadPool& pool) {
  const prediction::Model few{
      model.architecture, model.encoding,
      model.draws.thinned_to(support::divide_up(kMostExplainedDraws, model.draws.chains))};
  const Predictor predictor(few, pool);
  const auto scored = std::ranges::count_if(test.observed, [](double y) { return !std::isnan(y); });
  Explanation explanation{.is_of_held_out_rows = static_cast<std::size_t>(scored) >= kFewestRows};
  const auto work_a_row =
      static_cast<double>(model.encoding.columns.size() * model.architecture.row_cost());
  const std::size_t count = std::clamp(static_cast<std::size_t>(kImportanceWork / work_a_row),
                                       kFewestRows, kMostShuffledRows);
  explanation.importances = importances_on(
      some_plain(explanation.is_of_held_out_rows ? test : train, count), predictor, few);

  const std::vector<std::string>& classes = model.encoding.response.classes;
  Dataset rows = some_plain(train, kEffectRows);
  for (std::size_t i = 0; i < std::min(kEffectColumns, explanation.importances.size()); ++i) {
    const Importance& leading = explanation.importances[i];
    if (classes.empty())
      explanation.effects.push_back(
          {leading.column, "", effect_on(rows, predictor, few, leading.index)});
    // The first of two classes says nothing new.
    for (std::size_t k = classes.size() == 2 ? 1 : 0; k < std::min(classes.size(), kEffectClasses);
         ++k) {
      std::ranges::fill(rows.observed, static_cast<double>(k));
      explanation.effects.push_back(
          {leading.column, classes[k], effect_on(rows, predictor, few, leading.index)});
    }
  }
  return explanation;
}

}  // namespace hfhr::diagnostics
