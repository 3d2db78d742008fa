#pragma once

#include <array>
#include <cstddef>

namespace hfhr::diagnostics {

/// Where a regression's observed values fall in their predictives. If those are right, the levels
/// are uniform. A value that has a probability of its own is spread over the levels that it takes
/// up, which keeps that true for counts and heaps.
class Calibration {
 public:
  /// P(Y < y) and P(Y ≤ y) of one row.
  void add(double below, double through, double weight = 1);

  double rows() const { return rows_; }
  /// The share of the rows below this level, in half per cents.
  double share_below(std::size_t halves) const;
  /// The share between the two levels that are `percent` per cent apart about the middle.
  double share_within(std::size_t percent) const {
    return share_below(100 + percent) - share_below(100 - percent);
  }

 private:
  double rows_ = 0;
  std::array<double, 200> bins_{};
};

}  // namespace hfhr::diagnostics
