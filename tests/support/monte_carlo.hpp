#pragma once

#include <gtest/gtest.h>

#include <cmath>
#include <optional>
#include <vector>

namespace hfhr::testing {

/// Whether the mean of independent values is within four standard errors of `expected`. `bias` is
/// an allowance for a known systematic error.
///
/// A few wild values would widen those errors as far as they move the mean, so the standard
/// deviation has a bound too. The usual one suits standardised values and their even powers.
inline ::testing::AssertionResult has_mean(const std::vector<double>& values, double expected,
                                           double bias = 0, std::optional<double> most_sd = {}) {
  const auto count = static_cast<double>(values.size());
  double mean = 0;
  double spread = 0;
  for (const double value : values) mean += value / count;
  for (const double value : values) spread += (value - mean) * (value - mean) / (count - 1);
  const double bound = most_sd.value_or(expected == 0 ? 1.2 : 4 * std::abs(expected));
  if (!(spread <= bound * bound)) {
    return ::testing::AssertionFailure()
           << "the standard deviation " << std::sqrt(spread) << " is above " << bound;
  }
  const double error = std::sqrt(spread / count);
  if (std::abs(mean - expected) <= 4 * error + bias) return ::testing::AssertionSuccess();
  return ::testing::AssertionFailure()
         << "the mean " << mean << " ± " << error << " is not " << expected;
}

inline std::vector<double> powers(std::vector<double> values, int power) {
  for (double& value : values) value = std::pow(value, power);
  return values;
}

}  // namespace hfhr::testing
