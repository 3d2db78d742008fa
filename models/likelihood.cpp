#include "models/likelihood.hpp"

#include "hfhr/error.hpp"

namespace hfhr::models {

Likelihood likelihood_named(std::string_view name, TargetCounts counts) {
  for (const Likelihood& likelihood :
       std::initializer_list<Likelihood>{Symmetric{}, Symmetric{.heavy_tails = true},
                                         Symmetric{.heavy_tails = true, .varying_scale = true},
                                         Mixture{counts.components, counts.heaps},
                                         Categorical{counts.classes}, Rate{true}, Rate{false}}) {
    if (name_of(likelihood) == name) return likelihood;
  }
  throw InputError("the likelihood '" + std::string(name) + "' is unknown");
}

std::string name_of(const Likelihood& likelihood) {
  return std::visit([](const auto& one) { return one.name(); }, likelihood);
}

}  // namespace hfhr::models
