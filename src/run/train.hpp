#pragma once

#include <string>

#include "fitting/context.hpp"
#include "fitting/inputs.hpp"
#include "hfhr/settings.hpp"
#include "report/train_result.hpp"

namespace hfhr::run {

/// Samples the posterior, scores it, and writes the run's folder.
report::TrainResult train(const Settings& settings, fitting::Context& context,
                          fitting::Streams streams = {});

/// Finishes or extends the run in `folder`. `changes` may set the steps, the threads, `pointwise`,
/// and new paths of the same tables.
report::TrainResult resume(const std::string& folder, const Settings& changes,
                           fitting::Context& context);

}  // namespace hfhr::run
