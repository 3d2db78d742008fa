#include "diagnostics/explanation.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "diagnostics/partial_dependence.hpp"
#include "diagnostics/structure.hpp"
#include "diagnostics/treatment.hpp"
#include "features/column_writer.hpp"
#include "prediction/predictor.hpp"
#include "questions/background.hpp"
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
constexpr std::size_t kEffectRows = 32;
constexpr std::size_t kLevelRows = 2000;
constexpr std::size_t kEffectPoints = 12;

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

// Unknown cells are left at their averages, so that a column can be set or shuffled.
Dataset some_plain(const Dataset& data, std::size_t most) {
  Dataset some = data.some(most);
  some.unknown.clear();
  return some;
}

// How many leading columns hold nearly all of the importance, if one or two do; or else 0.
std::size_t count_telling(const std::vector<Importance>& importances) {
  double total = 0;
  for (const Importance& one : importances) total += std::fmax(0, one.loss);
  double leading = 0;
  for (std::size_t i = 0; i < std::min<std::size_t>(2, importances.size()); ++i) {
    leading += importances[i].loss;
    if (leading >= (i == 0 ? 0.95 : 0.85) * total) return i + 1;
  }
  return 0;
}

FittedCurves fitted_curves(const PartialDependence& dependence, const features::Encoding& encoding,
                           const table::Table& table, const Dataset& train,
                           const std::vector<Importance>& importances) {
  const features::Response& response = encoding.response;
  const std::size_t count = count_telling(importances);
  if (count == 0 || response.classifies() || response.exposure || response.is_censored()) return {};
  std::size_t first = importances[0].index;
  std::size_t second = importances[count - 1].index;
  if (!encoding.columns[first]->is_ordered()) std::swap(first, second);
  const features::ColumnEncoder& along = *encoding.columns[first];
  const features::ColumnEncoder& across = *encoding.columns[second];
  const std::size_t points = encoding.columns.size() > count ? 30 : 100;
  std::vector<features::Setting> grid;
  for (std::size_t i = 0; i <= points && along.is_ordered(); ++i) {
    if (const auto setting = along.to_try(static_cast<double>(i) / static_cast<double>(points)))
      grid.push_back(*setting);
  }
  std::vector<features::Setting> slices =
      count == 1 ? std::vector<features::Setting>(1) : across.settings(across.is_ordered() ? 7 : 4);
  if (slices.size() == 7) slices = {slices[1], slices[3], slices[5]};
  if (grid.empty() || slices.empty()) return {};
  FittedCurves fit;
  for (const features::Setting& slice : slices) {
    fit.curves.push_back(
        {along.name, count > 1 ? across.name + " = " + slice.text : "",
         (count > 1 ? dependence.given(second, slice.value) : dependence).along(first, grid)[0]});
  }
  const Dataset shown = train.some(300);
  const auto values_of = [&](const features::ColumnEncoder& column) {
    features::Tally discarded;
    const auto read = column.reader({table, table.find_column(column.name, "")}, discarded);
    std::vector<double> values(shown.size());
    std::ranges::transform(shown.rows, values.begin(),
                           [&](std::size_t row) { return read(row).number; });
    return values;
  };
  const std::vector<double> x = values_of(along);
  const std::vector<double> other = values_of(across);
  for (std::size_t row = 0; row < shown.size(); ++row) {
    const auto nearest = std::ranges::min_element(slices, {}, [&](const features::Setting& slice) {
      return std::abs(slice.value - other[row]);
    });
    if (std::isnan(x[row] + other[row]) || (!across.is_ordered() && nearest->value != other[row]))
      continue;
    const double share = (x[row] - grid[0].value) / (grid.back().value - grid[0].value);
    fit.rows.push_back({std::lerp(grid[0].position, grid.back().position, share),
                        shown.observed[row], static_cast<std::size_t>(nearest - slices.begin())});
  }
  return fit;
}

}  // namespace

Explanation explain(const prediction::Model& model, const table::Table& table, const Dataset& train,
                    const Dataset& test, const std::vector<double>& levels,
                    support::ThreadPool& pool) {
  const prediction::Model few = model.thinned_to(kMostExplainedDraws);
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
  const prediction::Model last = model.thinned_to(1);
  const Predictor of_last(last, pool);
  const PartialDependence dependence(
      {&predictor, questions::as_dataset(model.background, kEffectRows)},
      {&of_last, some_plain(train, kLevelRows)}, levels, pool);
  for (std::size_t i = 0; i < std::min(kEffectColumns, explanation.importances.size()); ++i) {
    const Importance& leading = explanation.importances[i];
    const features::ColumnEncoder& column = *model.encoding.columns[leading.index];
    std::vector<features::Setting> settings = column.settings(kEffectPoints);
    if (settings.empty()) continue;
    if (column.missing_indicator && !column.is_ordered() && !column.is_group)
      settings.push_back({NAN, "(missing)"});
    const std::vector<std::vector<EffectPoint>> points = dependence.along(leading.index, settings);
    for (const std::size_t k : questions::told_classes(model.encoding.response)) {
      if (k < kEffectClasses)
        explanation.effects.push_back(
            {leading.column, classes.empty() ? "" : classes[k], points[k]});
    }
  }
  explanation.share_between_groups =
      share_between_groups(predictor, some_plain(train, kEffectRows));
  explanation.words = leading_words(predictor, train);
  explanation.fit =
      fitted_curves(dependence, model.encoding, table, train, explanation.importances);
  explanation.of_treatment =
      effects_of_treatment(model, table, train, explanation.importances, pool);
  return explanation;
}

}  // namespace hfhr::diagnostics
