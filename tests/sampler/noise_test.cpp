#include "sampler/noise.hpp"

#include <algorithm>
#include <numbers>

#include "support/random.hpp"
#include "tests/support/instruction_sets.hpp"
#include "tests/support/monte_carlo.hpp"

namespace hfhr::sampler {
namespace {

using support::Lanes;
using testing::has_mean;

Lanes<float> normals(std::size_t rows, std::size_t first_chain = 0, std::size_t width = 16) {
  NoiseState state = seed_noise(7, first_chain, width);
  Lanes<float> values(rows, width);
  fill_normals(state, values);
  return values;
}

TEST(Noise, PhiloxGivesItsPublishedAnswer) {
  support::Random random(0, support::Purpose::kNoise, 0);
  for (const std::uint32_t word : {0x6627e8d5U, 0xe169c58dU, 0xbc57ac4cU, 0x9b00dbd8U})
    EXPECT_EQ(random(), word);
}

TEST(Noise, XoshiroGivesItsPublishedAnswer) {
  const std::vector<std::uint32_t> known{641,        1573767,    3222811527, 3517856514, 836907274,
                                         4247214768, 3867114732, 1355841295, 495546011,  621204420};
  testing::on_every_instruction_set([&] {
    NoiseState state(4, 8);
    for (std::uint32_t word = 0; word < 4; ++word) state[word][5] = word + 1;
    Lanes<std::uint32_t> bits(known.size(), 8);
    fill_bits(state, bits);
    for (std::size_t i = 0; i < known.size(); ++i) EXPECT_EQ(bits[i][5], known[i]);
  });
}

TEST(Noise, HasNormalMomentsAndTails) {
  testing::on_every_instruction_set([] {
    const Lanes<float> block = normals(1 << 18);
    const std::vector<double> values(block.data(), block.data() + block.size());
    for (const auto& [power, moment, most_sd] :
         {std::tuple{1, 0, 1.01}, {2, 1, 1.43}, {3, 0, 4.0}, {4, 3, 10.5}})
      EXPECT_TRUE(has_mean(testing::powers(values, power), moment, 0, most_sd));
    for (const double edge : {-4.3, -3.0, -1.0, 0.3, 2.0, 3.5, 4.3}) {
      const double expected =
          std::erfc(std::abs(edge) / std::numbers::sqrt2) / 2 * static_cast<double>(values.size());
      const auto beyond =
          std::ranges::count_if(values, [&](double value) { return value / edge > 1; });
      EXPECT_NEAR(static_cast<double>(beyond), expected, 4 * std::sqrt(expected)) << edge;
    }
  });
}

TEST(Noise, IsUncorrelatedAcrossChainsAndInTime) {
  const Lanes<float> block = normals(1 << 17);
  for (const auto& [lag, lane] : {std::pair{0, 1}, {0, 8}, {0, 15}, {1, 0}, {2, 0}, {1, 1}}) {
    std::vector<double> products;
    for (std::size_t row = 0; row < block.rows(); row += 4)
      products.push_back(block[row][0] * block[row + lag][lane]);
    EXPECT_TRUE(has_mean(products, 0));
    EXPECT_TRUE(has_mean(testing::powers(products, 2), 1));
  }
}

TEST(Noise, OfAChainDoesNotDependOnItsBlock) {
  const Lanes<float> wide = normals(10);
  const Lanes<float> narrow = normals(10, 11, 8);
  for (std::size_t row = 0; row < 10; ++row) EXPECT_EQ(wide[row][13], narrow[row][2]);
}

}  // namespace
}  // namespace hfhr::sampler
