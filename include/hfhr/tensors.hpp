#pragma once

#include <torch/types.h>

#include <functional>

#include "hfhr/posterior.hpp"
#include "hfhr/sample.hpp"

namespace hfhr {

/// Trains on x [row, input] and y [row], as on a table with the columns x1, x2, … and y. Unless
/// `settings.task` says otherwise, an integer y holds classes and a floating one values. Without
/// `settings.out` nothing is written.
Posterior train(const torch::Tensor& x, const torch::Tensor& y, Settings settings);

/// For a model that was trained on tensors.
Predictions predict(const Posterior& posterior, const torch::Tensor& x);

/// Takes points [chain, coordinate] in double precision and returns f of each, [chain].
using EnergyFunction = std::function<torch::Tensor(const torch::Tensor& points)>;

/// Samples exp(−f) with autograd's gradient, from `start` [coordinate]. Returns where each chain
/// ends: [chain, coordinate].
torch::Tensor sample(const EnergyFunction& energy, const torch::Tensor& start,
                     const SampleSettings& settings = {});

}  // namespace hfhr
