#pragma once

#include <string>

#include "fitting/context.hpp"
#include "hfhr/settings.hpp"

namespace hfhr::legacy {

/// If the run in `folder` has a checkpoint of format 1 to 3, rewrites it in today's. `changes` may
/// give new paths of its tables.
void upgrade_checkpoint(const std::string& folder, const Settings& changes,
                        fitting::Context& context);

}  // namespace hfhr::legacy
