#pragma once

#include <string>

#include "fitting/context.hpp"
#include "fitting/decisions.hpp"
#include "hfhr/settings.hpp"
#include "report/result_text.hpp"
#include "run/table_files.hpp"
#include "support/stopwatch.hpp"

namespace hfhr::run {

/// Samples the posterior, scores it, and writes the run's folder.
fitting::Result train(const Settings& settings, fitting::Context& context, Streams streams = {});
/// The part of that which follows the decisions. `data` has the rows of their last fit.
fitting::Result train(const fitting::Tables& tables, const fitting::Decisions& decisions,
                      const fitting::EncodedSplit& data, fitting::Context& context,
                      const Streams& streams = {}, const support::Stopwatch& stopwatch = {});

/// Throws InputError unless `changes` set only the steps, the threads, `pointwise`, and new paths
/// of the same tables.
void apply_changes(const Settings& changes, Settings& settings);
/// Finishes or extends the run in `folder`.
fitting::Result resume(const std::string& folder, const Settings& changes,
                       fitting::Context& context);

}  // namespace hfhr::run
