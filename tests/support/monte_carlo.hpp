#pragma once

#include <gtest/gtest.h>

#include <cmath>
#include <vector>

namespace hfhr::testing {

/// Whether the mean of independent values is within four standard errors of `expected`. `bias` is
/// an allowance for a known systematic error.
inline ::testing::AssertionResult has_mean(const std::vector<double>& values, double expected,
                                           double bias = 0) {
  const auto count = static_cast<double>(values.size());
  double mean = 0;
  double spread = 0;
  for (const double value : values) mean += value / count;
  for (const double value : values) spread += (value - mean) * (value - mean) / (count - 1);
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
