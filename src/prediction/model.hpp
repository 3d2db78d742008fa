#pragma once

#include "features/encoding.hpp"
#include "models/architecture.hpp"
#include "prediction/draws.hpp"

#include <cstdint>
#include <vector>

namespace hfhr::prediction {

/// What `suggest` needs to know of the rows that have been measured.
struct Measured {
  /// Each draw's highest and lowest expected outcome among them, by [class][draw]. Empty if they
  /// are not known.
  std::vector<float> highest;
  std::vector<float> lowest;
  /// The leading bits of their input keys, in ascending order. Empty if they are too many.
  std::vector<std::uint64_t> keys;
  /// The same for the rows that have no target.
  std::vector<std::uint64_t> tried;

  static std::uint64_t shortened(std::uint64_t key) { return key >> 16; }
};

/// All that prediction needs.
struct Model {
  models::Architecture architecture;
  features::Encoding encoding;
  Draws draws;
  Measured measured;
  /// See background.hpp. It is empty in a model of an earlier format.
  models::Rows background;
  /// See correction.hpp.
  std::vector<float> effect_correction;

  /// With about so many draws in all, and one of each chain at least.
  Model thinned_to(std::size_t total) const {
    return {architecture, encoding, draws.thinned_to((total + draws.chains - 1) / draws.chains)};
  }
};

}  // namespace hfhr::prediction
