#pragma once

// `score`: a stored model, judged on later rows that have their targets.

#include <optional>

#include "monitoring/shift.hpp"

namespace hfhr::monitoring {

/// Another model's loss less this one's, on the same rows.
struct Difference {
  /// crps or nll
  std::string score;
  double other = NAN;
  checks::Gain gain;
};

/// Of all the rows, or of those with one value of `--by`.
struct Judgement {
  std::string name;
  diagnostics::Scores scores;
  std::vector<Shift> shifts;
  checks::Verdict verdict;
  std::optional<Difference> against;
};

struct Evaluation {
  std::string source;
  std::string target;
  std::vector<std::string> classes;
  /// Those with a target, with the default quantiles.
  std::vector<prediction::Prediction> rows;
  /// Of one guess for all rows: their own mean, or their classes' shares.
  diagnostics::Scores baseline;
  Judgement all;
  std::string by;
  std::vector<Judgement> parts;
  /// How the rows were read.
  Notes notes;
};

/// `other` may be null, and `by` empty.
Evaluation evaluate(const prediction::Predictor& predictor, const prediction::Predictor* other,
                    const table::Table& written, const std::string& by, support::ThreadPool& pool);

}  // namespace hfhr::monitoring
