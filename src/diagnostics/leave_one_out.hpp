#pragma once

#include "diagnostics/scores.hpp"

namespace hfhr::diagnostics {

/// Whether the draws show what these training rows would get if each had been held out. The rows
/// must be independent.
bool can_leave_out(const prediction::Predictor& predictor, const features::Dataset& rows);

}  // namespace hfhr::diagnostics
