#pragma once

// Shapes that a chain cannot walk to, since nothing guides it until it is there: a cycle of unknown
// length, and a narrow bump. Both are looked for in what a ridge regression leaves of the target,
// and are reported only far beyond chance. The posterior then decides what they are worth.

#include <vector>

#include "features/encoding.hpp"

namespace hfhr::features {

/// amplitude · sin(frequency · x + phase), for one of the network's numbers.
struct Sinusoid {
  /// Its place among the inputs that were scanned.
  std::size_t input = 0;
  double frequency = 0;
  double phase = 0;
  double amplitude = 0;
};

/// The peaks of those numbers' periodograms, strongest first. Classes are scanned as their indices.
std::vector<Sinusoid> find_cycles(const models::Rows& rows, const std::vector<std::size_t>& inputs,
                                  std::size_t most);

/// Gives a number one more curve for each narrow stretch whose rows differ from those beside it.
void add_bumps(const table::Table& table, const Dataset& train, Encoding& encoding);

}  // namespace hfhr::features
