// Chooses the rows to measure next.
#pragma once

#include <optional>
#include <string>
#include <utility>

#include "hfhr/suggestions.hpp"
#include "prediction/predictor.hpp"

namespace hfhr::prediction {

/// Without candidates it searches the training ranges. The notices are left for the caller to word.
std::pair<Suggestions, Notes> suggest(const Predictor& predictor,
                                      const std::optional<table::Table>& candidates,
                                      const SuggestSettings& settings, support::ThreadPool& pool);

std::string to_csv(const Suggestions& suggestions);

}  // namespace hfhr::prediction
