#pragma once

#include <string>
#include <vector>

#include "diagnostics/health.hpp"
#include "diagnostics/scores.hpp"
#include "support/names.hpp"

namespace hfhr::diagnostics {

enum class Trust { kGood, kCaution, kUnreliable };
inline constexpr support::Names<Trust, 3> kTrusts{{"good", "caution", "unreliable"}};

inline Trust severity(bool grave) { return grave ? Trust::kUnreliable : Trust::kCaution; }

struct Finding {
  Trust trust;
  std::string what;
  std::string next;
};

struct Verdict {
  Trust trust = Trust::kGood;
  /// In whole sentences.
  std::string text;
  std::string next;
  /// Worst first.
  std::vector<Finding> findings;
};

struct Evidence {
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
  std::vector<Finding> of_the_table;
};

Verdict judge(const Evidence& evidence);

}  // namespace hfhr::diagnostics
