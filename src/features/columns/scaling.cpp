#include "features/columns/scaling.hpp"

namespace hfhr::features {
namespace {

/// With fewer values, the quantiles say too little about what is ordinary.
constexpr std::ptrdiff_t kFewestToWinsorise = 10;
constexpr double kFenceWidths = 5;

struct Extent {
  double least = HUGE_VAL;
  double most = -HUGE_VAL;
  std::ptrdiff_t count = 0;

  /// The values beyond q05, or q95. Rounded up, so that an outlier is never its own quantile.
  std::ptrdiff_t tail() const { return (count + 18) / 20; }
};

Extent measure_extent(const std::vector<double>& values) {
  Extent extent;
  for (const double value : values) {
    if (std::isnan(value)) continue;
    extent.least = std::min(extent.least, value);
    extent.most = std::max(extent.most, value);
    ++extent.count;
  }
  return extent;
}

/// Of the values clamped to `extent`. Relative to it, neither a large offset nor a tiny spread
/// loses digits.
Scaling measure_moments(const std::vector<double>& values, const Extent& extent) {
  const double range = extent.most - extent.least;
  const auto mean_of = [&](auto term) {
    double sum = 0;
    for (const double value : values) {
      if (std::isnan(value)) continue;
      sum += term((std::clamp(value, extent.least, extent.most) - extent.least) / range);
    }
    return sum / static_cast<double>(extent.count);
  };
  const double mean = mean_of([](double unit) { return unit; });
  const double variance = mean_of([&](double unit) { return (unit - mean) * (unit - mean); });
  return {extent.least + range * mean, range * std::sqrt(variance), std::nullopt};
}

/// Nothing can lie outside the fences if q05 and q95 are far enough apart. Counting shows that
/// for most columns, at a fraction of the cost of finding the quantiles.
bool is_surely_ordinary(const std::vector<double>& values, const Extent& extent, double centre) {
  const double half_width = (extent.most - extent.least) / (2 * (kFenceWidths + 1));
  std::ptrdiff_t below = 0;
  std::ptrdiff_t above = 0;
  for (const double value : values) {
    below += static_cast<std::ptrdiff_t>(value < centre - half_width);
    above += static_cast<std::ptrdiff_t>(value > centre + half_width);
  }
  return std::min(below, above) > extent.tail();
}

/// `extent` without the gross outliers.
Extent fence_in(std::vector<double> values, Extent extent) {
  std::erase_if(values, [](double value) { return std::isnan(value); });
  const auto low = values.begin() + extent.tail();
  const auto high = values.end() - 1 - extent.tail();
  std::nth_element(values.begin(), low, values.end());
  std::nth_element(low + 1, high, values.end());
  const double reach = kFenceWidths * (*high - *low);
  if (reach == 0) return extent;
  return {std::max(extent.least, *low - reach), std::min(extent.most, *high + reach), extent.count};
}

}  // namespace

Scaling plain_scaling(const std::vector<double>& values) {
  return measure_moments(values, measure_extent(values));
}

Scaling fit_scaling(const std::vector<double>& values) {
  const Extent extent = measure_extent(values);
  if (!(extent.least < extent.most)) return {};
  const Scaling plain = measure_moments(values, extent);
  if (extent.count < kFewestToWinsorise || is_surely_ordinary(values, extent, plain.centre)) {
    return plain;
  }
  const Extent fenced = fence_in(values, extent);
  const double under = fenced.least - extent.least;
  const double over = extent.most - fenced.most;
  if (under == 0 && over == 0) return plain;
  Scaling scaling = measure_moments(values, fenced);
  const auto farthest = std::ranges::find(values, under > over ? extent.least : extent.most);
  scaling.outlier = static_cast<std::size_t>(farthest - values.begin());
  return scaling;
}

}  // namespace hfhr::features
