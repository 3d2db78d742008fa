#pragma once

// What the likelihoods' vector code works on. Each lane of a vector is another network.

#include <cstddef>

#include "models/rows.hpp"

namespace hfhr::models {

/// The outputs of one vector of networks for some rows: [output][row][lane].
struct OutputTile {
  float* values;
  std::size_t output_stride;
  const Target* targets;
  std::size_t rows;
};

/// The likelihood's own parameters for one vector of networks, `stride` apart, and their gradient.
struct OwnParameterView {
  const float* values;
  float* gradient;
  std::size_t stride;
};

/// One row's outputs from every draw, [output][draw]. The draws are padded to whole vectors.
struct DrawOutputs {
  const float* values;
  /// [constant][draw]; see draw_constants.
  const float* constants;
  std::size_t draws;
};

/// One row's predictive of the latent target. The arrays are [component or heap][draw].
struct LatentMixture {
  std::size_t draws = 0;
  std::size_t components = 1;
  std::size_t heaps = 0;
  /// Within each draw, the shares of the components and heaps sum to 1.
  float* share = nullptr;
  float* heap_share = nullptr;
  float* mean = nullptr;
  float* scale = nullptr;
  /// Each draw's degrees of freedom, or null if the components are Gaussian.
  const float* degrees = nullptr;

  /// How many floats a draw takes.
  std::size_t arrays() const { return 3 * components + heaps; }
  /// Lays the arrays out in `memory`, and returns where they end.
  float* place_in(float* memory, std::size_t padded_draws) {
    draws = padded_draws;
    share = memory;
    heap_share = share + components * draws;
    mean = heap_share + heaps * draws;
    scale = mean + components * draws;
    return scale + components * draws;
  }
};

}  // namespace hfhr::models
