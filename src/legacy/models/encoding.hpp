#pragma once

#include <nlohmann/json_fwd.hpp>

namespace hfhr::legacy {

/// Gives an encoding of version 1 to 3 the keys that it lacks, with values that read new rows as
/// that version did.
void upgrade_encoding(nlohmann::json& root);

}  // namespace hfhr::legacy
