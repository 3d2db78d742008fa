#include "prediction/measured.hpp"

#include <algorithm>
#include <cmath>

namespace hfhr::prediction {

std::vector<std::uint64_t> keys_of_measured(const features::Encoding& encoding,
                                            const table::Table& table, const table::RowList& rows) {
  constexpr std::size_t kMostKeys = 10'000;
  if (rows.size() > kMostKeys) return {};
  std::vector<std::uint64_t> keys = features::input_keys_of(encoding, table, rows);
  std::ranges::transform(keys, keys.begin(), Measured::shortened);
  std::ranges::sort(keys);
  keys.erase(std::unique(keys.begin(), keys.end()), keys.end());
  return keys;
}

std::vector<std::uint64_t> keys_of_tried(const features::Encoding& encoding,
                                         const table::Table& table,
                                         const table::RowList& measured) try {
  table::RowList rows;
  std::ranges::set_difference(all_rows(table), measured, std::back_inserter(rows));
  return keys_of_measured(encoding, table, rows);
} catch (const InputError&) {
  return {};
}

Request request_for_extremes(const features::Encoding& encoding) {
  constexpr std::size_t kMostClasses = 30;
  const std::size_t classes = encoding.response.classes.size();
  return {.each_draw = classes == 0, .each_class = classes <= kMostClasses};
}

void widen_extremes(const Prediction& row, Measured& measured) {
  const std::vector<float>& outcomes = expected_outcomes(row);
  if (measured.highest.empty()) measured.highest = measured.lowest = outcomes;
  for (std::size_t i = 0; i < outcomes.size(); ++i) {
    measured.highest[i] = std::max(measured.highest[i], outcomes[i]);
    measured.lowest[i] = std::min(measured.lowest[i], outcomes[i]);
  }
}

}  // namespace hfhr::prediction
