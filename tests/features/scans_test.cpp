#include "features/scans.hpp"

#include <gtest/gtest.h>

#include <random>

namespace hfhr::features {
namespace {

// One input, evenly spaced. Each error keeps the share `memory` of the one before.
models::Rows series(std::size_t size, double memory, double amplitude, std::mt19937& random) {
  models::Rows rows{.numbers = 1};
  std::normal_distribution<double> normal;
  double error = 0;
  for (std::size_t i = 0; i < size; ++i) {
    const double x = 3.4 * static_cast<double>(i) / static_cast<double>(size) - 1.7;
    error = memory * error + normal(random);
    rows.x.push_back(static_cast<float>(x));
    rows.y.push_back({static_cast<float>(x + amplitude * std::sin(33 * x + 1) + error)});
  }
  return rows;
}

TEST(Scans, FindTheFrequencyPhaseAndAmplitudeOfACycle) {
  std::mt19937 random(1);
  const std::vector<Sinusoid> found = find_cycles(series(600, 0, 2, random), {0}, 4);
  ASSERT_EQ(found.size(), 1U);
  EXPECT_NEAR(found[0].frequency, 33, 0.2);
  EXPECT_NEAR(found[0].phase, 1, 0.15);
  EXPECT_NEAR(found[0].amplitude, 2, 0.25);
}

TEST(Scans, NoiseHasNoCycleEvenIfItWanders) {
  std::mt19937 random(1);
  for (const double memory : {0.0, 0.5, 0.9, 1.0}) {
    int false_cycles = 0;
    for (std::size_t size = 40; size < 1040; size += 10)
      false_cycles += find_cycles(series(size, memory, 0, random), {0}, 1).empty() ? 0 : 1;
    EXPECT_EQ(false_cycles, 0) << memory;
  }
}

}  // namespace
}  // namespace hfhr::features
