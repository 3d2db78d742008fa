#pragma once

#include <torch/types.h>

#include <vector>

#include "models/likelihood.hpp"
#include "models/rows.hpp"

namespace hfhr::models {

/// Rows as tensors on one device.
struct RowTensors {
  /// `rows` must outlive the tensors if they need no copy.
  static RowTensors of(const Rows& rows, const torch::TensorOptions& options);

  RowTensors narrow(std::int64_t first, std::int64_t count) const;

  /// [row, number]
  torch::Tensor x;
  /// [row, lookup]
  torch::Tensor levels;
  /// [row, field], with the fields of Target in order.
  torch::Tensor y;
  bool has_intervals = false;
  bool has_weights = false;
  /// [row, lookup], or undefined if each is 1.
  torch::Tensor amounts;
  /// See Mixture::kPulledIn.
  bool pulls_in_targets = false;
};

/// The definition of each likelihood. `outputs` is [chain, output, row], and each of the
/// likelihood's own parameters is [chain, 1]. Returns [chain, row], times the rows' weights.
torch::Tensor negative_log_likelihoods(const Likelihood& likelihood, const torch::Tensor& outputs,
                                       const std::vector<torch::Tensor>& own,
                                       const RowTensors& rows);

}  // namespace hfhr::models
