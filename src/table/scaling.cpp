#include "table/scaling.hpp"

#include <iterator>
#include <utility>

namespace hfhr::table {
namespace {

/// With fewer values, the quantiles say too little about what is ordinary.
constexpr std::size_t kFewestToWinsorise = 10;
constexpr double kFenceWidths = 5;

/// The interval outside which a value is a gross outlier. Reorders `values`.
std::pair<double, double> fences(std::vector<double>& values) {
  if (values.size() < kFewestToWinsorise) return {-HUGE_VAL, HUGE_VAL};
  // Rounded inwards, so that even in a small sample an outlier is not its own quantile.
  const std::ptrdiff_t tail = (std::ssize(values) + 18) / 20;
  const auto low = values.begin() + tail;
  const auto high = values.end() - 1 - tail;
  std::nth_element(values.begin(), low, values.end());
  std::nth_element(low + 1, high, values.end());
  const double reach = kFenceWidths * (*high - *low);
  if (reach == 0) return {-HUGE_VAL, HUGE_VAL};
  return {*low - reach, *high + reach};
}

}  // namespace

Scaling fit_scaling(const std::vector<double>& values) {
  std::vector<double> present;
  present.reserve(values.size());
  std::ranges::copy_if(values, std::back_inserter(present),
                       [](double v) { return !std::isnan(v); });
  if (present.empty()) return {};
  const auto [least, most] = std::ranges::minmax(present);
  if (least == most) return {least, 0, std::nullopt};
  const auto [low, high] = fences(present);

  // Relative to the range, neither a large offset nor a tiny spread loses digits. The sums follow
  // the rows' order, since the order that nth_element leaves differs between libraries.
  const double origin = std::max(least, low);
  const double range = std::min(most, high) - origin;
  Scaling scaling;
  double farthest = 0;
  double sum = 0;
  present.clear();
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (std::isnan(values[i])) continue;
    const double kept = std::clamp(values[i], low, high);
    if (std::abs(values[i] - kept) > farthest) {
      farthest = std::abs(values[i] - kept);
      scaling.outlier = i;
    }
    sum += present.emplace_back((kept - origin) / range);
  }
  const auto count = static_cast<double>(present.size());
  const double mean = sum / count;
  double squares = 0;
  for (const double value : present) squares += (value - mean) * (value - mean);
  scaling.centre = origin + range * mean;
  scaling.scale = range * std::sqrt(squares / count);
  return scaling;
}

}  // namespace hfhr::table
