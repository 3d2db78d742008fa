#pragma once

#include <string>
#include <vector>

#include "diagnostics/health.hpp"
#include "diagnostics/scores.hpp"
#include "support/notice.hpp"

namespace hfhr::diagnostics {

inline Severity severity(bool grave) { return grave ? kUnreliable : kCaution; }

struct Verdict {
  /// What the chains and the scores show to be wrong.
  Notes findings;
  /// Of the worst of those and of the notes on the table. Below kCaution the verdict is good.
  Severity worst = kInfo;
  Message text;
  Message next;

  std::string level() const {
    return worst < kCaution ? "good" : worst == kCaution ? "caution" : "unreliable";
  }
};

struct Measurements {
  const Health& health;
  const Scores& train;
  /// Some training rows with their calibration, for a regression without held-out rows.
  const Scores& checked_train;
  const Scores& test;
  /// Simpler models on the held-out rows. There may be no linear one.
  const Scores& baseline;
  const Scores& linear;
  bool classifies = false;
  bool has_symmetric_noise = false;
  /// With the baseline's: false if that gives probabilities where the model gives densities.
  bool nll_is_comparable = true;
  bool tuned = true;
  bool has_hidden_layers = true;
  std::size_t warmup = 0;
  /// What was found in the table itself.
  Notes of_the_table;
  /// How many held-out rows tell as much as one, since those of a group share their error.
  double design_effect = 1;
  /// Whether `checked_train` scores each row as if it had been held out, for classes too.
  bool is_left_out = false;
  bool has_folds = false;
};

Verdict judge(const Measurements& measured);

}  // namespace hfhr::diagnostics
