#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

namespace hfhr::support {

/// A function that is straight between two or more points, whose x increase.
struct Curve {
  std::vector<double> x;
  std::vector<double> y;

  bool empty() const { return x.empty(); }

  /// The piece that holds `at`. The first and the last go on without end.
  std::size_t piece_at(double at) const {
    return static_cast<std::size_t>(std::upper_bound(x.begin() + 1, x.end() - 1, at) - x.begin()) -
           1;
  }
  double slope(std::size_t piece) const {
    return (y[piece + 1] - y[piece]) / (x[piece + 1] - x[piece]);
  }

  /// Beyond its ends the curve goes straight on.
  double extended(double at) const {
    const std::size_t piece = piece_at(at);
    return y[piece] + slope(piece) * (at - x[piece]);
  }
  /// Beyond its ends the curve is level.
  double levelled(double at) const { return extended(std::clamp(at, x.front(), x.back())); }

  /// Of a curve that increases.
  Curve inverse() const { return {y, x}; }

  bool operator==(const Curve&) const = default;
};

}  // namespace hfhr::support
