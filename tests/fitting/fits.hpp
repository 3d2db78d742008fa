#pragma once

#include <random>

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
  data.train.features = features;
  data.train.x.resize(rows * features);
  for (std::size_t row = 0; row < rows; ++row) {
    data.train.y.push_back(make_row(&data.train.x[row * features], [&] { return normal(random); }));
    data.train.observed.push_back(data.train.y.back());
    data.train.rows.push_back(row);
  }
  return data;
}

/// Every draw's record, by [draw][chain].
inline std::vector<std::vector<float>> draw_all(const fitting::FitData& data, Settings settings,
                                                std::size_t threads = 2) {
  support::ThreadPool pool(threads);
  settings.trace_every = 1'000'000;
  const fitting::Plan plan(fitting::resolve(settings, data.shape()), data.shape());
  fitting::Driver fit(plan, data, pool, nullptr);
  std::vector<std::vector<float>> records;
  const std::size_t size = plan.architecture.parameters() + prediction::kStatistics;
  while (!fit.finished()) {
    const std::vector<float> draw = fit.advance();
    for (std::size_t i = 0; i < draw.size(); i += size)
      records.emplace_back(&draw[i], &draw[i] + size);
  }
  return records;
}

}  // namespace hfhr::testing
