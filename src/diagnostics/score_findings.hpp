#pragma once

#include <vector>

#include "diagnostics/verdict.hpp"

namespace hfhr::diagnostics {

/// What the scores show to be wrong with the predictions.
Notes judge_scores(const Evidence& evidence);

/// Whether the intervals hold clearly more of the held-out rows than they should.
bool has_wide_intervals(const Evidence& evidence);

}  // namespace hfhr::diagnostics
