#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "checks/verdict.hpp"
#include "diagnostics/explanation.hpp"
#include "diagnostics/forecast.hpp"
#include "diagnostics/health.hpp"
#include "diagnostics/scores.hpp"
#include "diagnostics/survival.hpp"
#include "diagnostics/trace.hpp"
#include "hfhr/settings.hpp"

namespace hfhr::fitting {

/// All that a run of `train` found, for its caller to render.
struct Result {
  Settings settings;  ///< resolved
  /// See Recipe.
  bool has_tuned_dynamics = false;
  /// Whether it is of a file, so that a command can repeat it.
  bool is_of_a_file = true;

  std::string target;
  std::vector<std::string> classes;  ///< empty for a regression
  Notes reading;
  /// How the front end that asked for the fit names the options.
  Spelling spelling;
  std::size_t features = 0;
  std::size_t parameters = 0;
  std::size_t batch_rows = 0;  ///< 0 for full gradients
  /// As the run found them, unless they were given.
  std::size_t warmup = 0;
  std::size_t steps = 0;
  std::size_t ranks = 1;
  double sampling_seconds = 0;
  double total_seconds = 0;

  diagnostics::Scores train;
  diagnostics::Scores test;
  diagnostics::Scores baseline;
  diagnostics::Scores linear;
  /// Only without held-out rows.
  diagnostics::Scores leave_one_out;
  std::vector<double> fold_nlls;
  /// In the order of their rows, with the default quantiles.
  std::vector<prediction::Prediction> held_out;
  diagnostics::Trace trace;
  diagnostics::Health health;
  /// After warm-up, in the folds and the stored model together.
  std::size_t divergences = 0;
  std::vector<diagnostics::Relevance> relevance;
  diagnostics::Explanation explanation;
  diagnostics::Survival survival;
  /// Empty unless a number was forecast, with `--time`, and none of it is censored.
  diagnostics::Forecast forecast;
  checks::Verdict verdict;

  bool classifies() const { return !classes.empty(); }
  /// Of `reading`.
  std::vector<std::string> sentences() const;
  /// `reading`, and the findings of the verdict.
  std::vector<Notice> notices() const;
};

}  // namespace hfhr::fitting
