#pragma once

#include <random>

#include "fitting/defaults.hpp"
#include "fitting/driver.hpp"

namespace hfhr::testing {

/// Rows that reach the network as they are. `make_row` fills the features and returns the target.
template <class MakeRow>
fitting::FitData make_data(std::size_t rows, std::size_t features, std::size_t classes,
                           MakeRow make_row) {
  std::mt19937 random(1);
  std::normal_distribution<float> normal;
  fitting::FitData data;
  data.encoding.classes.resize(classes);
  data.encoding.columns.resize(features);
  data.train.numbers = features;
  data.train.x.resize(rows * features);
  for (std::size_t row = 0; row < rows; ++row) {
    data.train.observed.push_back(
        make_row(&data.train.x[row * features], [&] { return normal(random); }));
    data.train.rows.push_back(row);
  }
  encode_targets(data.encoding, data.train);
  return data;
}

inline fitting::Plan plan_for(const fitting::FitData& data, Settings settings) {
  settings.trace_every = 1'000'000;
  return {fitting::resolve(settings, data.shape()), data.shape()};
}

/// Every draw's record, by [draw][chain].
inline std::vector<std::vector<float>> draw_all(const fitting::FitData& data,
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
