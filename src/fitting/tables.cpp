#include "fitting/tables.hpp"

#include <algorithm>
#include <set>

#include "support/statistics.hpp"
#include "support/wording.hpp"
#include "table/column_view.hpp"

namespace hfhr::fitting {

DataShape EncodedSplit::shape() const {
  const features::Response& response = encoding.response;
  DataShape shape{train.size(),
                  encoding.input_counts(),
                  {},
                  response.classes.size(),
                  response.shape.heaps.size(),
                  support::is_mostly_tied(train.observed),
                  response.likelihood(),
                  response.shape.scale};
  for (const double heap : response.shape.heaps)
    shape.heap_sides.push_back(heap <= response.shape.least  ? -1
                               : heap >= response.shape.most ? 1
                                                             : 0);
  for (const features::Feature& feature : encoding.features()) {
    shape.origins.push_back(feature.origin);
    shape.origins.back().is_time =
        feature.name == feature.column &&
        encoding.columns[feature.origin.column]->kind() == features::kDateKind.name;
  }
  for (std::size_t i = 0; i < train.numbers; ++i) {
    std::set<float> seen;
    for (std::size_t row = 0; row < train.size() && seen.size() <= 2; ++row)
      seen.insert(train.x[row * train.numbers + i]);
    shape.origins[i].is_binary = seen.size() <= 2;
    if (!shape.origins[i].is_time) continue;
    // Where dates repeat there are several series, and each may have a trend of its own.
    for (std::size_t row = 0; row < train.size(); ++row)
      seen.insert(train.x[row * train.numbers + i]);
    shape.origins[i].is_time = 10 * seen.size() > 9 * train.size();
  }
  for (std::size_t i = 0; i < train.levels.size(); ++i) {
    if (train.amounts.empty() || train.amounts[i] != 0)
      ++shape.origins[train.numbers + train.levels[i]].rows;
  }
  return shape;
}

double EncodedSplit::proof() const {
  double sum = 0;
  std::uint64_t place = 0;
  const auto add = [&](double value) {
    sum += static_cast<double>(support::scramble(place++, 0) >> 11) * 0x1p-53 * value /
           (1 + std::abs(value));
  };
  std::ranges::for_each(train.x, add);
  std::ranges::for_each(train.amounts, add);
  for (const std::uint32_t level : train.levels) add(static_cast<double>(level % 101) / 50);
  for (const models::Target& y : train.y)
    std::ranges::for_each(std::array{y.value, y.weight, y.exposure}, add);
  return sum;
}

void Tables::read_as_given(const Settings& settings) {
  apply_given_reading(table, settings.missing, settings.date_order);
  if (test_table) apply_given_reading(*test_table, {}, settings.date_order);
}

EncodedSplit Tables::encode(features::Encoding encoding, const features::Split& split,
                            std::optional<features::Dataset> encoded_train) const {
  EncodedSplit data{std::move(encoding)};
  data.train = encoded_train ? std::move(*encoded_train)
                             : features::encode(data.encoding, table, split.train);
  data.test = test_table ? features::encode(data.encoding, *test_table, all_rows(*test_table))
                         : features::encode(data.encoding, table, split.test);
  data.encoding.response.read_weights(table, data.train);
  data.encoding.response.read_weights(test_table.value_or(table), data.test);
  if (test_table &&
      std::ranges::all_of(data.test.observed, [](double value) { return std::isnan(value); })) {
    throw input_error(
        "'{}' has no value of the target '{}' that can be scored.{} Check it, or use `hfhr "
        "predict` on this file.",
        test_table->source(), data.encoding.response.name,
        data.test.has_target && !data.test.notices.empty()
            ? say(" {}", data.test.notices.back().sentence())
            : "");
  }
  return data;
}

std::uint64_t Tables::fingerprint() const {
  return table.fingerprint() + (test_table ? 3 * test_table->fingerprint() : 0);
}

}  // namespace hfhr::fitting
