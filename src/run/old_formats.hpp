// Turns the checkpoints of earlier releases into today's types.
#pragma once

#include <nlohmann/json.hpp>

#include "support/rules.hpp"

namespace hfhr::run {

inline constexpr int kCheckpointFormat = 3;

/// The rules of a run that began with a checkpoint of this format.
Rules rules_of_format(int format);

/// The format that the run of this manifest began with.
int first_format_of(const nlohmann::json& manifest);

}  // namespace hfhr::run
