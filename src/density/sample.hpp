#pragma once

#include "checks/density_chains.hpp"
#include "density/chains.hpp"
#include "hfhr/sample.hpp"
#include "hfhr/settings.hpp"
#include "support/wording.hpp"

namespace hfhr::density {

SampleSettings sample_settings(const Settings& all);

/// What a caller's settings ask for, but for the density. `starts` is one point, or one for each
/// chain. Throws InputError.
Task task_for(const SampleSettings& settings, const std::vector<std::vector<double>>& starts);

checks::ChainVerdict judge(const Task& task, const Run& run);
/// Runs the chains, and judges them.
Chains sample_chains(const Task& task, const Spelling& spelling);

}  // namespace hfhr::density
