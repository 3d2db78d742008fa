#pragma once

#include <string>
#include <vector>

#include "support/notice.hpp"

namespace hfhr::checks {

inline Severity severity(bool grave) { return grave ? kUnreliable : kCaution; }

/// One question that the verdict rests on.
struct Check {
  /// Programs rely on these, and docs/checks.md lists them.
  std::string name;
  /// What was looked at, or why it could not be.
  Message text;
  /// Any of these that is a caution fails it.
  Notes findings;
  bool is_possible = true;

  /// passed, failed or not possible
  std::string status() const;
  /// What failed it, or else `text`.
  Message sentence() const;
};

struct Verdict {
  /// What the chains and the predictions show to be wrong.
  Notes findings;
  /// Of the worst finding of any check. Below kCaution the verdict is good.
  Severity worst = kInfo;
  Message text;
  Message next;
  std::vector<Check> checks;

  std::string level() const {
    return worst < kCaution ? "good" : worst == kCaution ? "caution" : "unreliable";
  }
};

}  // namespace hfhr::checks
