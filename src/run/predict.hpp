#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "fitting/context.hpp"
#include "fitting/recipe.hpp"
#include "hfhr/questions.hpp"
#include "hfhr/settings.hpp"
#include "hfhr/suggestions.hpp"
#include "prediction/prediction_table.hpp"

namespace hfhr::run {

struct PredictSettings {
  std::string run;
  /// Of these, only `data`, the file's form, `seed` and `threads` count.
  Settings common;
  /// Empty or "-" for standard output.
  std::string out;
  std::vector<double> quantiles = prediction::kDefaultQuantiles;
  std::vector<std::string> keep;
  std::string draws;
  std::int64_t num_draws = 100;
  std::vector<double> below;
  std::vector<double> above;
  std::optional<std::int64_t> networks;
};

/// Reads a table whose columns are matched with those that the model was trained on.
table::Table read_new_rows(const prediction::Model& model, const Settings& settings);

/// Writes the posterior predictive of each row as CSV.
void predict(const PredictSettings& settings, fitting::Context& context);

/// Writes the rows to measure next as CSV. Of `files`, only `run`, `common` and `out` count.
void suggest(const PredictSettings& files, const SuggestSettings& settings,
             fitting::Context& context);

/// These write their answers likewise.
void effect(const PredictSettings& files, const EffectSettings& settings,
            fitting::Context& context);
void explain(const PredictSettings& files, fitting::Context& context);

}  // namespace hfhr::run
