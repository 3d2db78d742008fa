#pragma once

#include "sampler/chain_block.hpp"

namespace hfhr::sampler {

/// The rows of a stage's coefficients. Each lane has its own, as each chain draws its own midpoint.
enum Coefficient : std::size_t {
  kQFromP,
  kQFromG,
  kPFromP,
  kPFromG,
  kQFromNormal,
  kPFromNormal,
  kLookAhead,
  kCoefficients
};

/// Applies a linear-Gaussian move, with a row of `normals` for each coordinate.
void apply_move(ChainBlock<float>& chains, const Lanes<float>& coefficients,
                const Lanes<float>& normals);
void apply_move(ChainBlock<double>& chains, const Lanes<double>& coefficients,
                const Lanes<float>& normals);

}  // namespace hfhr::sampler
