#pragma once

#include <string>
#include <vector>

#include "diagnostics/health.hpp"
#include "diagnostics/scores.hpp"
#include "support/names.hpp"

namespace hfhr::diagnostics {

enum class Trust { kGood, kCaution, kUnreliable };
inline constexpr support::Names<Trust, 3> kTrusts{{"good", "caution", "unreliable"}};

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
  const Scores& test;
  const Scores& baseline;
  bool classifies;
  bool tuned;
  std::size_t warmup;
};

Verdict judge(const Evidence& evidence);

}  // namespace hfhr::diagnostics
