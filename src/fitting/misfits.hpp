#pragma once

#include <vector>

#include "fitting/tables.hpp"
#include "prediction/predictor.hpp"

namespace hfhr::fitting {

/// How a regression's training row lies to its own prediction.
struct Miss {
  /// The target less the mean.
  double error;
  double sd;
};

/// Where the training rows contradict what groups, an exposure, time or censoring let the model
/// assume. Its scores hardly show that. `misses` has one for each training row, and so has `times`
/// unless it is empty.
Notes find_misfits(const table::Table& table, const EncodedSplit& data,
                   const std::vector<double>& times, const prediction::Predictor& predictor,
                   const std::vector<Miss>& misses);

}  // namespace hfhr::fitting
