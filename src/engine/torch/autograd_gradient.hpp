#pragma once

#include <memory>

#include "engine/torch_backend.hpp"
#include "models/torch/network.hpp"

namespace hfhr::engine {

/// A view [row, column] of memory that the caller keeps.
template <class T>
torch::Tensor view_of(const T* values, std::size_t rows, std::size_t columns) {
  return torch::from_blob(const_cast<T*>(values),
                          {static_cast<std::int64_t>(rows), static_cast<std::int64_t>(columns)},
                          torch::dtype<T>());
}

/// A view [chain, row].
template <class Real>
torch::Tensor by_chain(const Lanes<Real>& lanes) {
  return view_of(lanes.data(), lanes.rows(), lanes.width()).t();
}

/// The network and its rows on a device. Any number of blocks may use it at once.
class AutogradGradient {
 public:
  /// See Query. Tensors are [chain, parameter].
  struct Request {
    const torch::Tensor& weights;
    const torch::Tensor& precision;
    double prior_share;
    std::size_t first_row;
    std::size_t rows;
    bool wants_energy;
    bool pulls_in_targets;
  };
  struct Result {
    torch::Tensor gradient;
    /// [chain], in double precision, if it is wanted.
    torch::Tensor energy;
  };

  AutogradGradient(const models::Architecture& architecture, const models::Rows& rows,
                   const TorchOptions& options, torch::Dtype type);
  AutogradGradient(const AutogradGradient&) = delete;
  ~AutogradGradient();

  Result operator()(const Request& request) const;

  /// A copy on the device, in its precision.
  torch::Tensor upload(const torch::Tensor& values) const;
  torch::TensorOptions options() const { return rows_.x.options(); }

 private:
  models::Network network_;
  models::RowTensors rows_;
  int threads_before_;
};

}  // namespace hfhr::engine
