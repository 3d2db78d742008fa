#pragma once

#include <toml++/toml.h>

#include <filesystem>

#include "support/notice.hpp"

namespace hfhr::legacy {

/// Gives the config.toml of a run of version 1.2 or earlier the keys that it lacks, and says so.
/// Any other config stays as it is.
Notes upgrade_config(toml::table& config, const std::filesystem::path& path);

}  // namespace hfhr::legacy
