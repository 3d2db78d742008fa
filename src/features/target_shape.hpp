#pragma once

#include "features/encoding.hpp"

namespace hfhr::features {

/// Decides whether target values that are far from all others are errors, and says so.
void judge_far_values(const table::Table& table, const Problem& problem, const Dataset& train,
                      Encoding& encoding);

/// Fits a regression's target to the training rows as its kind or that likelihood needs, and says
/// what it assumed. For a mixture that is its bounds, step, heaps and warp.
void fit_target(const std::string& likelihood, const Dataset& train, const EncodingRecipe& recipe,
                Encoding& encoding);

}  // namespace hfhr::features
