#include "features/ridge.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "support/cholesky.hpp"
#include "support/statistics.hpp"

namespace hfhr::features {
namespace {

constexpr std::size_t kMostInputs = 160;

double dot(std::span<const double> a, std::span<const double> b) {
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (std::size_t i = 0; i < a.size(); ++i) sum += a[i] * b[i];
  return sum;
}

std::vector<double> centred(std::span<const double> values) {
  std::vector<double> result(values.begin(), values.end());
  const double mean = support::mean(values);
  for (double& value : result) value -= mean;
  return result;
}

}  // namespace

Ridge::Ridge(const models::Rows& rows, std::span<const double> guide) {
  const std::size_t count = rows.size();
  std::multimap<double, std::vector<double>> closest;
  const auto consider = [&](auto value_in_row) {
    std::vector<double> input(count);
    for (std::size_t row = 0; row < count; ++row) input[row] = value_in_row(row);
    input = centred(input);
    const double sd = std::sqrt(dot(input, input) / static_cast<double>(count));
    if (sd < 1e-6) return;
    for (double& value : input) value /= sd;
    const double closeness = std::abs(dot(input, guide));
    closest.emplace(closeness, std::move(input));
    if (closest.size() > kMostInputs) closest.erase(closest.begin());
  };
  for (std::size_t i = 0; i < rows.numbers; ++i)
    consider([&](std::size_t row) { return rows.x[row * rows.numbers + i]; });
  std::map<std::uint32_t, std::vector<std::size_t>> places_of_level;
  for (std::size_t i = 0; i < rows.levels.size(); ++i) places_of_level[rows.levels[i]].push_back(i);
  for (const auto& entry : places_of_level) {
    std::vector<double> amounts(count);
    for (const std::size_t i : entry.second)
      amounts[i / rows.lookups] += rows.amounts.empty() ? 1 : rows.amounts[i];
    consider([&](std::size_t row) { return amounts[row]; });
  }
  for (auto& entry : closest) inputs_.push_back(std::move(entry.second));

  const std::size_t size = inputs_.size();
  std::vector<double> gram(size * size);
  for (std::size_t i = 0; i < size; ++i) {
    for (std::size_t j = 0; j <= i; ++j) gram[i * size + j] = dot(inputs_[i], inputs_[j]);
  }
  for (const double penalty : {1e-3, 0.1, 3.0, 30.0, 300.0, 1e5}) {
    std::vector<double> factor = gram;
    support::cholesky(factor, size, penalty);
    double log_determinant = 0;
    for (std::size_t i = 0; i < size; ++i)
      log_determinant += std::log(std::pow(factor[i * size + i], 2) / penalty);
    penalties_.push_back({support::invert_triangle(factor, size), log_determinant});
  }
}

Ridge::Best Ridge::best_for(std::span<const double> centred_target) const {
  const double total = dot(centred_target, centred_target);
  std::vector<double> products;
  products.reserve(inputs_.size());
  for (const std::vector<double>& input : inputs_) products.push_back(dot(input, centred_target));
  Best best{&penalties_.back(), -HUGE_VAL};
  for (const Penalty& penalty : penalties_) {
    std::vector<double> whitened(products.size());
    double unexplained = total;
    for (std::size_t i = 0; i < products.size(); ++i) {
      whitened[i] = dot({&penalty.inverse_factor[i * products.size()], i + 1}, products);
      unexplained -= std::pow(whitened[i], 2);
    }
    const double log_variance = std::log(std::max(unexplained, 1e-8 * total));
    const double evidence =
        -(static_cast<double>(centred_target.size()) * log_variance + penalty.log_determinant) / 2;
    if (evidence > best.log_evidence) best = {&penalty, evidence, std::move(whitened)};
  }
  return best;
}

double Ridge::log_evidence(std::span<const double> target) const {
  return best_for(centred(target)).log_evidence;
}

std::vector<double> Ridge::residuals(std::span<const double> target) const {
  std::vector<double> left = centred(target);
  const Best best = best_for(left);
  const std::size_t size = best.whitened.size();
  for (std::size_t j = 0; j < size; ++j) {
    double weight = 0;
    for (std::size_t i = j; i < size; ++i)
      weight += best.penalty->inverse_factor[i * size + j] * best.whitened[i];
    for (std::size_t row = 0; row < left.size(); ++row) left[row] -= weight * inputs_[j][row];
  }
  return left;
}

std::vector<double> ridge_residuals(const models::Rows& rows, std::span<const double> target) {
  constexpr std::size_t kRowsInAPart = 20'000;
  const std::size_t parts = 1 + rows.size() / kRowsInAPart;
  std::vector<std::vector<std::size_t>> positions(parts);
  for (std::size_t i = 0; i < rows.size(); ++i)
    positions[support::scramble(i, 0) % parts].push_back(i);
  std::vector<double> all(rows.size());
  for (const std::vector<std::size_t>& part : positions) {
    std::vector<double> values(part.size());
    std::ranges::transform(part, values.begin(), [&](std::size_t i) { return target[i]; });
    values = Ridge(rows.select(part), values).residuals(values);
    for (std::size_t i = 0; i < part.size(); ++i) all[part[i]] = values[i];
  }
  return all;
}

}  // namespace hfhr::features
