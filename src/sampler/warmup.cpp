#include "sampler/warmup.hpp"

#include <algorithm>
#include <cmath>

namespace hfhr::sampler {

// In the last phase, friction takes away the heat of the long steps.
Warmup Warmup::plain(const Phase& closing) {
  const Conditions loose{.power = closing.conditions.power, .looseness = 1, .whitens = true};
  return {{{0, 0, loose}, {closing.steps, closing.share, loose}, {closing.steps, closing.share}}};
}

Moment Warmup::at(std::size_t index, std::size_t length) const {
  const auto whole = static_cast<double>(length);
  const auto wanted = [&](const Phase& phase) {
    return std::max(phase.steps, phase.share * whole);
  };
  double sum = 0;
  for (const Phase& phase : phases) sum += wanted(phase);
  Moment now{{}, std::max(0.0, 1 - static_cast<double>(index) / whole), wanted(phases.back())};
  auto into = static_cast<double>(index);
  for (auto phase = phases.begin(); index < length && phase != phases.end(); ++phase) {
    const double steps = phase->is_elastic() ? std::max(0.0, whole - sum)
                                             : wanted(*phase) * std::min(1.0, whole / sum);
    if (into >= steps) {
      into -= steps;
      continue;
    }
    const Conditions next = phase + 1 == phases.end() ? Conditions() : phase[1].conditions;
    static_cast<Conditions&>(now) = phase->conditions;
    now.power *= std::pow(next.power / now.power, into / steps);
    now.looseness = std::lerp(now.looseness, next.looseness, into / steps);
    break;
  }
  return now;
}

std::size_t Warmup::closing_from(std::size_t step) const {
  double steps = 0;
  double share = 0;
  for (auto phase = phases.rbegin(); !phase->is_elastic(); ++phase) {
    steps += phase->steps;
    share += phase->share;
  }
  const auto start = static_cast<double>(step);
  return static_cast<std::size_t>(std::ceil(std::max(start + steps, start / (1 - share))));
}

}  // namespace hfhr::sampler
