#pragma once

#include "prediction/model.hpp"

namespace hfhr::prediction {

/// All new groups are predicted with one spare level, whose weights are draws from the prior and as
/// likely with either sign. This gives each draw the sign that brings their sum nearest to 0, so
/// that a new group's mean has next to no Monte Carlo error.
void balance_new_groups(Model& model);

}  // namespace hfhr::prediction
