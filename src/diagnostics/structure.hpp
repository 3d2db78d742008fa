// What a model has learned of groups and of words.
#pragma once

#include <vector>

#include "diagnostics/explanation.hpp"
#include "prediction/predictor.hpp"

namespace hfhr::diagnostics {

/// See Explanation. `rows` are some training rows.
double share_between_groups(const prediction::Predictor& predictor, features::Dataset rows);

std::vector<WordEffect> leading_words(const prediction::Predictor& predictor,
                                      const features::Dataset& train);

}  // namespace hfhr::diagnostics
