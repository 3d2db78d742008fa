#pragma once

#include <vector>

#include "fitting/inputs.hpp"
#include "prediction/predictor.hpp"

namespace hfhr::fitting {

/// How a regression's training row lies to its own prediction.
struct Miss {
  /// The target less the mean.
  double error;
  double sd;
};

/// Where the training rows contradict what groups, an exposure, time or censoring let the model
/// assume. Its scores hardly show that. `misses` has one for each training row.
Notes find_misfits(const Inputs& inputs, const EncodedSplit& data,
                   const prediction::Predictor& predictor, const std::vector<Miss>& misses);

}  // namespace hfhr::fitting
