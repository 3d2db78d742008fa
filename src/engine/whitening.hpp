#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "engine/engine.hpp"

namespace hfhr::engine {

/// The lower triangle of the mean of (1, x)·(1, x)ᵀ, over at most `most` evenly spaced rows.
std::vector<double> second_moments(const models::Rows& rows, std::size_t most);

/// The same of each hidden layer's activations on some rows, by [layer][lane]. Each has a little
/// added to its diagonal, since a unit that is idle now may wake before they are measured again.
std::vector<std::vector<std::vector<double>>> hidden_moments(const models::Architecture& network,
                                                             const Lanes<float>& weights,
                                                             const models::Rows& rows);

/// The first `count` units of a layer, each as the row vector of its bias and first `inputs`
/// weights.
struct Units {
  models::Layer layer;
  std::size_t count = 0;
  std::size_t inputs = 0;
  /// How many hidden layers come before them.
  std::size_t depth = 0;

  std::size_t size() const { return inputs + 1; }
  std::size_t place(std::size_t unit, std::size_t i) const {
    return i == 0 ? layer.biases + unit : layer.weight(unit, i - 1);
  }
};

/// Coordinates in which correlated inputs do not slow the sampler down, as a diagonal
/// preconditioner alone lets them. A unit with the row vector w has the coordinates w·L, for a
/// lower triangle L. The model and its prior are unchanged.
template <class Real>
struct Whitening {
  struct Part {
    Units units;
    /// L⁻¹, as a square by rows. If it is one lane wide, it serves all lanes.
    Lanes<Real> inverse;
  };
  /// Gives a lane's L, as a square by rows.
  using Factor = std::function<std::vector<double>(const Part&, std::size_t lane)>;

  /// Their L is the identity at first.
  void add(const Units& units, std::size_t width);
  /// Changes each L, and rewrites `points` in the new coordinates.
  void refactor(const Factor& factor_of, std::span<Lanes<Real>* const> points);
  /// Changes each L but for its diagonal, so that a coordinate that was multiplied by its group's
  /// factor gives a weight that is too.
  void follow(const Lanes<Real>& factors, std::span<const std::uint32_t> group_of);

  /// Sets the curvature that a standard normal prior has along the whitened coordinates.
  void write_precision(Lanes<Real>& precision) const;

  void undo(Lanes<Real>& coordinates) const;
  /// From a gradient by what `undo` gives to one by the coordinates.
  void pull_back(Lanes<Real>& gradient) const;

  std::vector<Part> parts;
};

}  // namespace hfhr::engine
