#pragma once

#include "diagnostics/scores.hpp"

namespace hfhr::diagnostics {

/// The scores that some training rows would have if each had been held out, estimated from the
/// draws. It has no rows where that estimate cannot be trusted. The rows must be independent.
Scores leave_one_out(const prediction::Predictor& predictor, const features::Dataset& rows);

}  // namespace hfhr::diagnostics
