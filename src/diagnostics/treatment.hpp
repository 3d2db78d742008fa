#pragma once

#include "diagnostics/explanation.hpp"

namespace hfhr::diagnostics {

/// See Explanation::of_treatment. It is empty if the model has no treatment.
std::vector<Effect> effects_of_treatment(const prediction::Model& model, const table::Table& table,
                                         const features::Dataset& train,
                                         const std::vector<Importance>& importances,
                                         support::ThreadPool& pool);

}  // namespace hfhr::diagnostics
