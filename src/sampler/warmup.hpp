#pragma once

// Warm-up is a list of phases. All that changes in its course is read off that one list.

#include <cstddef>
#include <vector>

namespace hfhr::sampler {

/// What holds at one step. The defaults are those of sampling.
struct Conditions {
  /// The power to which the likelihood is raised; below 1 it is tempered.
  double power = 1;
  /// From 1, where steps are long and biased, to 0, where they keep the limits of sampling.
  double looseness = 0;
  /// Whether a mixture's noise is one Gaussian that far targets cannot escape. So the mean is
  /// fitted before the noise can explain the hard rows away.
  bool plain_noise = false;
  /// Whether the coordinates may still change.
  bool whitens = false;

  bool operator==(const Conditions&) const = default;
};

struct Phase {
  /// Its length is the larger of so many steps and this share of warm-up.
  double steps = 0;
  double share = 0;
  /// At its start. The power and the looseness then glide to those of the next phase.
  Conditions conditions;

  /// A phase of no length of its own takes what the others leave.
  bool is_elastic() const { return steps == 0 && share == 0; }
};

struct Moment : Conditions {
  /// The share of warm-up that is still to come.
  double left = 0;
  /// The length of the last phase, in which the step size settles.
  double settling = 1;
};

struct Warmup {
  /// Long steps, and then two phases in which they tighten and settle. `closing` gives the length
  /// of each of those two, and the power during the long steps.
  static Warmup plain(const Phase& closing);

  /// At the step `index` of a warm-up of `length`. If the phases do not fit in that, they all
  /// shrink in proportion.
  Moment at(std::size_t index, std::size_t length) const;
  /// The shortest length in which the phases after the elastic one begin no sooner than `step`.
  std::size_t closing_from(std::size_t step) const;

  /// Exactly one is elastic.
  std::vector<Phase> phases;
};

}  // namespace hfhr::sampler
