#pragma once

// The list of likelihoods, each of which is a module in likelihoods/. The first three have vector
// mathematics in an -inl.hpp, whose twin in torch/likelihoods.cpp is its definition. The others are
// as likelihoods/kind.hpp describes.

#include <cstddef>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "models/likelihoods/categorical.hpp"
#include "models/likelihoods/mixture.hpp"
#include "models/likelihoods/rate.hpp"
#include "models/likelihoods/symmetric.hpp"
#include "models/likelihoods/trials.hpp"

namespace hfhr::models {

using Likelihood = std::variant<Symmetric, Mixture, Categorical, Rate, Trials>;

/// What a likelihood may need to know of the target.
struct TargetCounts {
  std::size_t classes = 0;
  std::size_t heaps = 0;
  std::size_t components = 1;
  /// See Symmetric.
  std::optional<double> fixed_log_scale;
};

/// Throws InputError if no likelihood has that name.
Likelihood likelihood_named(std::string_view name, TargetCounts counts = {});

std::string name_of(const Likelihood& likelihood);

std::vector<const TargetKind*> target_kinds();
/// Null if the target has no column but its own.
const TargetKind* kind_of(const Likelihood& likelihood);

}  // namespace hfhr::models
