#include "diagnostics/calibration.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace hfhr::diagnostics {

void Calibration::add(double below, double through, double weight) {
  const auto count = static_cast<double>(bins_.size());
  const double first = std::clamp(below * count, 0.0, count - 1e-6);
  const double end = std::clamp(through * count, first + 1e-7, count);
  for (auto bin = static_cast<std::size_t>(first); static_cast<double>(bin) < end; ++bin) {
    const auto edge = static_cast<double>(bin);
    bins_[bin] += weight * (std::min(end, edge + 1) - std::max(first, edge)) / (end - first);
  }
  rows_ += weight;
}

double Calibration::share_below(std::size_t halves) const {
  return std::accumulate(bins_.data(), bins_.data() + halves, 0.0) / rows_;
}

}  // namespace hfhr::diagnostics
