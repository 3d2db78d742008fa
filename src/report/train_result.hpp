#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "diagnostics/explanation.hpp"
#include "diagnostics/health.hpp"
#include "diagnostics/scores.hpp"
#include "diagnostics/trace.hpp"
#include "diagnostics/verdict.hpp"
#include "hfhr/settings.hpp"
#include "report/text_table.hpp"

namespace hfhr::report {

/// The held-out rows that a report shows, out of however many there are.
class Highlights {
 public:
  void add(const prediction::Prediction& prediction);

  /// Some hundreds, evenly spaced.
  const std::vector<prediction::Prediction>& sample() const { return sample_; }
  /// Least certain first.
  const std::vector<prediction::Prediction>& least_certain() const { return least_certain_; }

 private:
  std::size_t seen_ = 0;
  std::size_t stride_ = 1;
  std::vector<prediction::Prediction> sample_;
  std::vector<prediction::Prediction> least_certain_;
};

/// All that is reported about a run of `train`.
struct TrainResult {
  Settings settings;  ///< resolved
  std::string command;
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
  std::vector<double> fold_nlls;
  Highlights highlights;
  diagnostics::Trace trace;
  diagnostics::Health health;
  /// After warm-up, in the folds and the stored model together.
  std::size_t divergences = 0;
  std::vector<diagnostics::Relevance> relevance;
  diagnostics::Explanation explanation;
  diagnostics::Verdict verdict;

  bool classifies() const { return !classes.empty(); }
  /// Of `reading`.
  std::vector<std::string> sentences() const;
  /// `reading`, and the findings of the verdict.
  std::vector<Notice> notices() const;
};

std::string summary_json(const TrainResult& result);
TextTable score_table(const TrainResult& result);
/// One sentence on the chains' health.
std::string health_line(const TrainResult& result);
/// What the program prints.
std::string result_text(const TrainResult& result);

}  // namespace hfhr::report
