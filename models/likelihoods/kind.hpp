#pragma once

// A kind of target that has a column of its own beside the target's. One type holds all of it:
//
//   kKind             how its columns are read and fitted
//   forms, name       its likelihoods
//   outputs           what the network gives for each row
//   Law               one network's distribution for one row, for training and for prediction
//   define            the negative log-likelihood once more, on tensors, for autograd
//
// rate.hpp is an example. Scores and checks work from the predictive, and need nothing more.

#include <string>
#include <string_view>
#include <vector>

#include "models/target_shape.hpp"
#include "support/notice.hpp"

namespace hfhr::models {

struct FittedTarget {
  TargetShape shape;
  /// What a row's exposure is multiplied by before a Law gets it.
  double usual_rate = 1;
  Note notice;
};

/// Its own column is the row's exposure: how much chance it had to show the outcome.
struct TargetKind {
  /// The option that names that column, and the column's key in the stored encoding.
  std::string_view option;
  /// The remedy if a number cannot be an exposure, or a target beside one; else null.
  const char* (*refuse_exposure)(double exposure);
  const char* (*refuse_target)(double target, double exposure);
  /// From the training rows. It may throw InputError.
  FittedTarget (*fit)(const std::vector<double>& targets, const std::vector<double>& exposures,
                      const std::string& quoted_column);
  /// The name of the form that a fitted target takes.
  std::string (*likelihood)(const TargetShape& shape);
  /// Whether the target is at most the exposure.
  bool bounds_target = false;
};

template <class Kind>
concept HasLaw = requires {
  typename Kind::Law;
};

}  // namespace hfhr::models
