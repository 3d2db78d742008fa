#include "models/likelihood.hpp"

#include "hfhr/error.hpp"

namespace hfhr::models {

namespace {

template <class... Kinds, class Visit>
void for_each_kind(const std::variant<Kinds...>& /*list*/, Visit visit) {
  const auto visit_one = [&]<class Kind>(const Kind& kind) {
    if constexpr (HasLaw<Kind>) visit(kind);
  };
  (visit_one(Kinds()), ...);
}

}  // namespace

Likelihood likelihood_named(std::string_view name, TargetCounts counts) {
  std::vector<Likelihood> all{
      Symmetric{.fixed_log_scale = counts.fixed_log_scale}, Symmetric{.heavy_tails = true},
      Symmetric{.heavy_tails = true, .varying_scale = true},
      Mixture{counts.components, counts.heaps}, Categorical{counts.classes}};
  for_each_kind(Likelihood(), [&](const auto& kind) {
    std::ranges::copy(kind.forms(), std::back_inserter(all));
  });
  for (const Likelihood& likelihood : all) {
    if (name_of(likelihood) == name) return likelihood;
  }
  throw InputError("the likelihood '" + std::string(name) + "' is unknown");
}

std::string name_of(const Likelihood& likelihood) {
  return std::visit([](const auto& one) { return one.name(); }, likelihood);
}

std::vector<const TargetKind*> target_kinds() {
  std::vector<const TargetKind*> kinds;
  for_each_kind(Likelihood(), [&](const auto& kind) { kinds.push_back(&kind.kKind); });
  return kinds;
}

const TargetKind* kind_of(const Likelihood& likelihood) {
  const TargetKind* found = nullptr;
  for_each_kind(likelihood, [&]<class Kind>(const Kind& /*kind*/) {
    if (std::holds_alternative<Kind>(likelihood)) found = &Kind::kKind;
  });
  return found;
}

}  // namespace hfhr::models
