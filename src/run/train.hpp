#pragma once

#include <string>

#include "fitting/context.hpp"
#include "hfhr/settings.hpp"
#include "report/result_text.hpp"
#include "run/table_files.hpp"

namespace hfhr::run {

/// Samples the posterior, scores it, and writes the run's folder.
fitting::Result train(const Settings& settings, fitting::Context& context, Streams streams = {});

/// Finishes or extends the run in `folder`. `changes` may set the steps, the threads, `pointwise`,
/// and new paths of the same tables.
fitting::Result resume(const std::string& folder, const Settings& changes,
                       fitting::Context& context);

}  // namespace hfhr::run
