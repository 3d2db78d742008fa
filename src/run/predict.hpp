#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "hfhr/settings.hpp"
#include "posterior/prediction_table.hpp"
#include "run/context.hpp"
#include "run/plan.hpp"

namespace hfhr::run {

struct PredictSettings {
  std::string run;
  /// Of these, only `data`, the file's form, `seed` and `threads` count.
  Settings common;
  /// Empty or "-" for standard output.
  std::string out;
  std::vector<double> quantiles = posterior::kDefaultQuantiles;
  std::vector<std::string> keep;
  std::string draws;
  std::int64_t num_draws = 100;
};

/// Reads a table whose columns are matched with those that the model was trained on.
table::Table read_new_rows(const posterior::Model& model, const Settings& settings);

/// Writes the posterior predictive of each row as CSV.
void predict(const PredictSettings& settings, Context& context);

}  // namespace hfhr::run
