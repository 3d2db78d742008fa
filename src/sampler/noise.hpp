#pragma once

#include <cstddef>
#include <cstdint>

#include "support/lanes.hpp"

namespace hfhr::sampler {

/// The four words of a xoshiro128++ generator in each lane. It needs no wide multiplication, so it
/// runs in vector registers on every instruction set.
using NoiseState = support::Lanes<std::uint32_t>;

/// Lane l serves the chain first_chain + l, and depends on nothing but that number and the seed.
NoiseState seed_noise(std::uint64_t seed, std::size_t first_chain, std::size_t width);

void fill_bits(NoiseState& state, support::Lanes<std::uint32_t>& bits);

/// Standard normals by Box and Muller's method, out to 6.6. `normals` has an even number of rows.
void fill_normals(NoiseState& state, support::Lanes<float>& normals);

}  // namespace hfhr::sampler
