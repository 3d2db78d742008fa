#pragma once

#include <random>

#include "fitting/driver.hpp"
#include "fitting/recipe.hpp"

namespace hfhr::testing {

/// Rows that reach the network as they are. `make_row` fills the features and returns the target.
template <class MakeRow>
fitting::EncodedSplit make_data(std::size_t rows, std::size_t features, std::size_t classes,
                                MakeRow make_row) {
  std::mt19937 random(1);
  std::normal_distribution<float> normal;
  fitting::EncodedSplit data;
  data.encoding.response.classes.resize(classes);
  data.encoding.columns.assign(features, features::plain_number(""));
  data.train.numbers = features;
  data.train.x.resize(rows * features);
  for (std::size_t row = 0; row < rows; ++row) {
    data.train.observed.push_back(
        make_row(&data.train.x[row * features], [&] { return normal(random); }));
    data.train.rows.push_back(row);
  }
  data.encoding.response.encode(data.train);
  return data;
}

inline fitting::Plan plan_for(const fitting::EncodedSplit& data, Settings settings) {
  settings.trace_every = 1'000'000;
  return fitting::Plan(fitting::recipe_for(settings, data.shape()));
}

/// Every draw's record, by [draw][chain].
inline std::vector<std::vector<float>> draw_all(const fitting::EncodedSplit& data,
                                                const Settings& settings, std::size_t threads = 2) {
  support::ThreadPool pool(threads);
  fitting::Driver driver(plan_for(data, settings), data, pool, nullptr);
  std::vector<std::vector<float>> records;
  const std::size_t size = driver.plan().architecture.parameters() + prediction::kStatistics;
  while (!driver.finished()) {
    const std::vector<float> draw = driver.advance();
    for (std::size_t i = 0; i < draw.size(); i += size)
      records.emplace_back(&draw[i], &draw[i] + size);
  }
  return records;
}

}  // namespace hfhr::testing
