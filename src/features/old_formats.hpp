#pragma once

#include <nlohmann/json.hpp>

namespace hfhr::features {

inline constexpr int kEncodingFormat = 3;

/// Gives an encoding of an earlier version the keys that it lacks, with values that read new rows
/// as that version did.
void upgrade_encoding(nlohmann::json& root, double version);

}  // namespace hfhr::features
