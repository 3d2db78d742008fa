#pragma once

#include "features/encoding.hpp"

namespace hfhr::features {

/// Decides whether target values that are far from all others are errors, and says so.
void judge_far_values(const table::Table& table, const Problem& problem, const Dataset& train,
                      Encoding& encoding);

/// Finds the bounds, step, heaps and warp of a regression's target from the training rows, and adds
/// a notice that says so.
void fit_target_shape(const Dataset& train, Encoding& encoding);

/// For a target with an exposure: whether it is a count or an amount, and its usual rate.
void fit_target_rate(const Dataset& train, Encoding& encoding);

/// Standardises by the plain mean and standard deviation. Gaussian noise cannot discount an
/// outlier, and must be able to grow as wide as that makes the target.
void fit_target_moments(const Dataset& train, Encoding& encoding);

}  // namespace hfhr::features
