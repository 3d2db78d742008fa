#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <span>
#include <vector>

#include "support/random.hpp"

namespace hfhr::support {

inline double mean(std::span<const double> values) {
  return std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
}

/// The unbiased estimate.
inline double variance(std::span<const double> values) {
  const double centre = mean(values);
  double sum = 0;
  for (const double value : values) sum += (value - centre) * (value - centre);
  return sum / (static_cast<double>(values.size()) - 1);
}

inline double standard_error(std::span<const double> values) {
  return std::sqrt(variance(values) / static_cast<double>(values.size()));
}

inline double weighted_mean(std::span<const double> values, std::span<const double> weights) {
  return std::inner_product(values.begin(), values.end(), weights.begin(), 0.0) /
         std::accumulate(weights.begin(), weights.end(), 0.0);
}

/// Of `weighted_mean`, with each value one independent observation whatever its weight.
inline double weighted_error(std::span<const double> values, std::span<const double> weights) {
  const double centre = weighted_mean(values, weights);
  const double usual = mean(weights);
  std::vector<double> terms(values.size());
  for (std::size_t i = 0; i < terms.size(); ++i)
    terms[i] = weights[i] / usual * (values[i] - centre);
  return standard_error(terms);
}

template <class T>
std::size_t count_distinct(std::vector<T> values) {
  std::ranges::sort(values);
  return static_cast<std::size_t>(std::unique(values.begin(), values.end()) - values.begin());
}

/// Of the mean, where values with one of `units` may share their error. Without units none do.
inline double clustered_error(std::span<const double> values,
                              const std::vector<std::size_t>& units) {
  if (units.empty()) return standard_error(values);
  const double centre = mean(values);
  std::map<std::size_t, double> by_unit;
  for (std::size_t i = 0; i < values.size(); ++i) by_unit[units[i]] += values[i] - centre;
  std::vector<double> sums(by_unit.size());
  std::ranges::transform(by_unit, sums.begin(), [](const auto& entry) { return entry.second; });
  return standard_error(sums) * static_cast<double>(sums.size()) /
         static_cast<double>(values.size());
}

/// By how much their shared error widens the variance of the mean: at least 1.
inline double design_effect(std::span<const double> values, const std::vector<std::size_t>& units) {
  return std::fmax(1, std::pow(clustered_error(values, units) / standard_error(values), 2));
}

inline double correlation(std::span<const double> x, std::span<const double> y) {
  const double x_mean = mean(x);
  const double y_mean = mean(y);
  double sum = 0;
  for (std::size_t i = 0; i < x.size(); ++i) sum += (x[i] - x_mean) * (y[i] - y_mean);
  return sum / (static_cast<double>(x.size()) - 1) / std::sqrt(variance(x) * variance(y));
}

/// Each value's rank from 1. Ties share the mean of theirs.
inline std::vector<double> ranks_of(std::span<const double> values) {
  std::vector<std::pair<double, std::size_t>> sorted(values.size());
  for (std::size_t i = 0; i < values.size(); ++i) sorted[i] = {values[i], i};
  std::ranges::sort(sorted);
  std::vector<double> ranks(values.size());
  for (std::size_t first = 0, end = 1; first < sorted.size(); first = end++) {
    while (end < sorted.size() && sorted[end].first == sorted[first].first) ++end;
    for (std::size_t i = first; i < end; ++i)
      ranks[sorted[i].second] = static_cast<double>(first + 1 + end) / 2;
  }
  return ranks;
}

/// At most `most` evenly spaced positions among `size`.
inline std::vector<std::size_t> evenly_spaced(std::size_t size, std::size_t most) {
  std::vector<std::size_t> positions(std::min(size, most));
  for (std::size_t i = 0; i < positions.size(); ++i) positions[i] = i * size / positions.size();
  return positions;
}

/// The same with each position anywhere in its stretch, so that rows which take turns, such as two
/// arms of a trial, all have their share.
inline std::vector<std::size_t> scattered(std::size_t size, std::size_t most) {
  std::vector<std::size_t> positions = evenly_spaced(size, most);
  for (std::size_t i = 0; i < positions.size(); ++i)
    positions[i] += scramble(i, 0) % ((i + 1) * size / positions.size() - positions[i]);
  return positions;
}

/// Interpolates between the order statistics, as NumPy does by default. NaN for no values.
inline double sample_quantile(std::vector<double> values, double level) {
  if (values.empty()) return NAN;
  const double position = level * static_cast<double>(values.size() - 1);
  const auto below = values.begin() + static_cast<std::ptrdiff_t>(position);
  std::ranges::nth_element(values, below);
  const double above =
      below + 1 == values.end() ? *below : *std::min_element(below + 1, values.end());
  return std::lerp(*below, above, position - std::floor(position));
}

inline bool are_whole(std::span<const double> values) {
  return std::ranges::all_of(
      values, [](double value) { return value == std::round(value) && std::abs(value) < 1e12; });
}

/// Whether over half of the values are one and the same.
inline bool is_mostly_tied(const std::vector<double>& values) {
  return 2 * std::ranges::count(values, sample_quantile(values, 0.5)) > std::ssize(values);
}

}  // namespace hfhr::support
