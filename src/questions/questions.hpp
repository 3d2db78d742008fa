#pragma once

#include "prediction/predictor.hpp"
#include "questions/answers.hpp"

namespace hfhr::questions {

/// What `hfhr effect` writes.
Reply effect(const prediction::Predictor& predictor, const table::Table& table,
             const EffectSettings& settings, support::ThreadPool& pool);

/// What `hfhr explain` writes.
Reply explain(const prediction::Predictor& predictor, const table::Table& table,
              support::ThreadPool& pool);

}  // namespace hfhr::questions
