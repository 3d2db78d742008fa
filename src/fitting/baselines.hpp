#pragma once

#include <functional>

#include "diagnostics/scores.hpp"
#include "fitting/tables.hpp"
#include "support/thread_pool.hpp"

namespace hfhr::fitting {

/// Adds the scores on the held-out rows of two simpler models: one without features, and a linear
/// one unless the model itself is that. For a regression both follow the target's shape. `poll` is
/// called often, and may throw.
void score_baselines(const EncodedSplit& data, const models::Architecture& model, std::int64_t seed,
                     support::ThreadPool& pool, const std::function<void()>& poll,
                     diagnostics::Scores& no_features, diagnostics::Scores& linear);

/// Whether the baselines give probabilities to some values, which a density cannot be compared
/// with.
bool has_point_masses(const EncodedSplit& data);

}  // namespace hfhr::fitting
