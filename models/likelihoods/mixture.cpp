#include "models/likelihoods/mixture.hpp"

namespace hfhr::models {

std::vector<Output> Mixture::outputs() const {
  using Role = Output::Role;
  const auto numbered = [](const char* name, std::size_t i) {
    return name + std::to_string(i + 1);
  };
  constexpr double kSlight = 0.1;
  std::vector<Output> all(log_ratio(components - 1) + 1);
  all[kLocation] = {"location"};
  all[kLogScale] = {"log_scale", Role::kModifier, 0.2, -0.5, 2};
  for (std::size_t j = 0; j < heaps; ++j)
    all[heap(j)] = {numbered("heap_", j), Role::kModifier, 1, -1, 2};
  for (std::size_t k = 0; k < components; ++k) {
    all[log_ratio(k)] = {numbered("log_ratio_", k), Role::kDetail, kSlight, 0, 0.7};
    if (k == 0) continue;
    all[offset(k)] = {numbered("offset_", k), Role::kDetail, kSlight, 0, 1};
    all[logit(k)] = {numbered("logit_", k), Role::kDetail, kSlight, -1.5, 1.5};
  }
  return all;
}

}  // namespace hfhr::models
