#pragma once

// What a run with `--time` adds to its result. Without that option these do nothing.

#include "fitting/decisions.hpp"
#include "fitting/result.hpp"

namespace hfhr::fitting {

/// Adds one fit to `result.forecast`. Its predictions are the last of `result.held_out`.
void record_forecast(const Tables& tables, const Decisions& decisions, const EncodedSplit& data,
                     Result& result);

/// Has the verdict say so, if rows were held out from the stored model.
void note_unlearned_rows(const Tables& tables, const Decisions& decisions, Result& result);

}  // namespace hfhr::fitting
