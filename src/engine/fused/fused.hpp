#pragma once

#include <cstddef>
#include <string>

#include "engine/engine.hpp"

namespace hfhr::engine::fused {

/// Rows that go forward and backward together. Longer tiles spend less on starting and storing
/// sums, and shorter ones leave wide layers in the cache.
inline constexpr std::size_t kTileRows = 84;

/// The block width that fills this machine's vectors.
std::size_t native_width();

/// The name of the instruction set in use.
std::string instruction_set();

void gradient(const models::Architecture& architecture, const models::Rows& data,
              const Query<float>& query);

/// Where the outputs of a block of networks go: [row][output][lane], with these strides.
struct Outputs {
  float* values;
  std::size_t row_stride;
  std::size_t output_stride;
  /// Whether the activations of all hidden layers are wanted instead.
  bool of_hidden_units = false;
};

/// Runs the network in each lane of `parameters` on some rows.
void forward(const models::Architecture& architecture, const Lanes<float>& parameters,
             models::InputSpan inputs, Outputs outputs);

}  // namespace hfhr::engine::fused
