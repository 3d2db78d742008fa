#include "prediction/new_groups.hpp"

#include <numeric>

#include "features/column_writer.hpp"

namespace hfhr::prediction {
namespace {

std::vector<std::size_t> weights_of_a_new_group(const Model& model,
                                                const features::ColumnWriter& writer) {
  const models::InputCounts counts = model.encoding.input_counts();
  std::vector<std::uint32_t> levels(counts.lookups);
  std::vector<float> amounts(counts.lookups);
  writer.write_average({nullptr, levels.data(), amounts.data()});
  const std::size_t input = counts.numbers + std::ranges::max(levels);
  std::vector<std::size_t> places;
  for (const models::Layer& layer : {model.architecture.layers().front(),
                                     model.architecture.linear_path().value_or(models::Layer())}) {
    const std::vector<std::size_t> read = model.architecture.inputs_of(layer);
    const auto at = std::ranges::find(read, input);
    for (std::size_t unit = 0; at != read.end() && unit < layer.outputs; ++unit)
      places.push_back(layer.weight(unit, static_cast<std::size_t>(at - read.begin())));
  }
  return places;
}

// One sweep leaves a sum as large as the last few terms, so later ones choose each sign again.
std::vector<float> balancing_signs(const std::vector<std::vector<double>>& terms) {
  std::vector<float> signs(terms.size());
  std::vector<double> sum(terms.front().size());
  for (int sweep = 0; sweep < 4; ++sweep) {
    for (std::size_t i = 0; i < terms.size(); ++i) {
      const auto add = [&](double sign) {
        for (std::size_t j = 0; j < sum.size(); ++j) sum[j] += sign * terms[i][j];
      };
      add(-signs[i]);
      signs[i] = std::inner_product(sum.begin(), sum.end(), terms[i].begin(), 0.0) > 0 ? -1 : 1;
      add(signs[i]);
    }
  }
  return signs;
}

}  // namespace

void balance_new_groups(Model& model) {
  const std::vector<features::Encoder>& columns = model.encoding.columns;
  const auto group = std::ranges::find_if(columns, [](const auto& one) { return one->is_group; });
  if (group == columns.end()) return;
  const std::vector<std::size_t> places = weights_of_a_new_group(
      model, features::ColumnWriter::for_columns(
                 model.encoding)[static_cast<std::size_t>(group - columns.begin())]);
  const Draws draws = model.draws;
  std::vector<std::vector<double>> weights;
  draws.for_each_slab([&](std::size_t /*first*/, const std::vector<float>& records) {
    for (std::size_t at = 0; at < records.size(); at += draws.record_size()) {
      weights.emplace_back();
      for (const std::size_t place : places) weights.back().push_back(records[at + place]);
    }
  });
  const std::vector<float> signs = balancing_signs(weights);
  model.draws.read = [=](std::size_t first, std::size_t count) {
    std::vector<float> records = draws.read(first, count);
    for (std::size_t i = 0; i < count * draws.chains; ++i) {
      for (const std::size_t place : places)
        records[i * draws.record_size() + place] *= signs[first * draws.chains + i];
    }
    return records;
  };
}

}  // namespace hfhr::prediction
