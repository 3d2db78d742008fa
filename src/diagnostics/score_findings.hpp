#pragma once

#include <vector>

#include "diagnostics/verdict.hpp"

namespace hfhr::diagnostics {

/// What the scores show to be wrong with the predictions.
Notes judge_scores(const Measurements& measured);

/// Whether the intervals hold clearly more of the held-out rows than they should.
bool has_wide_intervals(const Measurements& measured);

}  // namespace hfhr::diagnostics
