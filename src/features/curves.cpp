#include "features/curves.hpp"

#include <algorithm>
#include <cmath>

#include "support/statistics.hpp"

namespace hfhr::features {
namespace {

constexpr std::size_t kMostSorted = 20'000;
constexpr std::size_t kTypicalValues = 64;

// The share of the values below each of some quantiles, with half of its ties.
support::Curve rank_curve(const std::vector<double>& sorted) {
  constexpr std::size_t kPieces = 16;
  // Any narrower, and a slope overflows. A column of p-values can have both 0 and 1e-310.
  constexpr double kNarrowestPiece = 1e-300;
  support::Curve ranks;
  for (std::size_t i = 0; i <= kPieces; ++i) {
    const double value = sorted[i * (sorted.size() - 1) / kPieces];
    if (!ranks.empty() && value - ranks.x.back() < kNarrowestPiece) continue;
    const auto [first, end] = std::equal_range(sorted.begin(), sorted.end(), value);
    ranks.x.push_back(value);
    ranks.y.push_back(static_cast<double>((first - sorted.begin()) + (end - sorted.begin())) /
                      static_cast<double>(2 * sorted.size()));
  }
  return ranks;
}

void standardise(support::Curve& curve, const std::vector<double>& values, double spread) {
  std::vector<double> results;
  results.reserve(values.size());
  for (const double value : values) results.push_back(curve.levelled(value));
  const double mean = support::mean(results);
  // The bound keeps a curve that moves in very few rows from being huge there.
  const double sd = std::max(0.05, std::sqrt(support::variance(results)));
  for (double& y : curve.y) y = spread * (y - mean) / sd;
}

// A few rows cannot place many bends, and with very many the network finds them by itself.
std::size_t count_curves(std::size_t rows) {
  if (rows < 600) return rows < 200 ? 2 : 3;
  return rows <= 50'000 ? 5 : 1;
}

// Each curve follows the rank over its own part of the rows, and is level elsewhere. So a small
// network can bend sharply, and a long tail has no more leverage than any other rows.
std::vector<support::Curve> fit_curves(const std::vector<double>& sorted, std::size_t count) {
  const auto is_between = [&](double value) {
    return value > sorted.front() && value < sorted.back();
  };
  if (std::ranges::none_of(sorted, is_between)) return {};
  const support::Curve ranks = rank_curve(sorted);
  const auto knot = [&](std::size_t j) {
    return static_cast<std::ptrdiff_t>((j * (ranks.x.size() - 1) + count / 2) / count);
  };
  std::vector<support::Curve> curves;
  for (std::size_t j = 0; j < count; ++j) {
    if (knot(j) == knot(j + 1)) continue;
    curves.push_back({{ranks.x.begin() + knot(j), ranks.x.begin() + knot(j + 1) + 1},
                      {ranks.y.begin() + knot(j), ranks.y.begin() + knot(j + 1) + 1}});
    standardise(curves.back(), sorted, 1 / std::sqrt(static_cast<double>(count)));
  }
  return curves;
}

}  // namespace

void describe_values(std::vector<double> values, bool with_curves, ColumnEncoding& column) {
  std::erase_if(values, [](double value) { return std::isnan(value); });
  column.least = std::ranges::min(values);
  column.most = std::ranges::max(values);
  std::vector<double> sorted;
  for (const std::size_t i : support::evenly_spaced(values.size(), kMostSorted))
    sorted.push_back(values[i]);
  std::ranges::sort(sorted);
  const std::size_t count = std::min(kTypicalValues, sorted.size());
  for (std::size_t i = 0; i < count; ++i)
    column.typical.push_back(sorted[(2 * i + 1) * sorted.size() / (2 * count)]);
  if (with_curves) column.curves = fit_curves(sorted, count_curves(values.size()));
}

}  // namespace hfhr::features
