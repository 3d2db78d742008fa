// Predicted survival beside the Kaplan–Meier estimate.
#pragma once

#include <vector>

#include "prediction/predictor.hpp"

namespace hfhr::diagnostics {

struct Survival {
  /// Some rows of like risk: the share of them whose target is above each time.
  struct Group {
    std::vector<double> predicted;
    /// It ends where the group's follow-up does.
    std::vector<double> observed;
  };

  std::vector<double> times;
  /// From the highest risk to the lowest.
  std::vector<Group> groups;
};

/// Evenly spaced, over nearly all of the targets.
std::vector<double> survival_times(const std::vector<double>& targets);

/// The `chances` of each row are those of being above each of `times`.
Survival compare_survival(std::vector<prediction::Prediction> rows,
                          const std::vector<double>& times);

}  // namespace hfhr::diagnostics
