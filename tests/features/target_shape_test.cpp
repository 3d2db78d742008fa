#include <fmt/format.h>

#include <random>

#include "features/target_shape.hpp"
#include "tests/table/helpers.hpp"

namespace hfhr::features {
namespace {

using models::TargetShape;
using ::testing::ElementsAre;
using ::testing::IsEmpty;

// `law` makes a target from a feature in (−1, 1), a standard normal and a uniform number.
template <class Law>
Encoding encoding_of(Law law, int rows = 600) {
  std::mt19937 random(1);
  std::normal_distribution<double> normal;
  std::uniform_real_distribution<double> uniform;
  Fitted fitted(lines("x,y", rows,
                      [&](int) {
                        const double x = 2 * uniform(random) - 1;
                        const double noise = normal(random);
                        return fmt::format("{},{}", x, law(x, noise, uniform(random)));
                      }),
                {.target = "y", .task = "regression"});
  fit_target("mixture", fitted.data, {}, fitted.encoding);
  return parse_encoding(serialise(fitted.encoding));
}

template <class Law>
TargetShape shape_of(Law law, int rows = 600) {
  return encoding_of(law, rows).response.shape;
}

TEST(TargetShape, ALineKeepsItsOwnScaleHoweverSmallItsNoise) {
  for (const double noise : {0.0, 1e-3, 1.0}) {
    for (const int rows : {30, 600}) {
      const TargetShape shape =
          shape_of([&](double x, double z, double) { return 3 * x + noise * z; }, rows);
      EXPECT_EQ(shape, (TargetShape{shape.centre, shape.scale})) << noise << ' ' << rows;
    }
  }
}

TEST(TargetShape, ALogNormalTargetGetsTheLogarithm) {
  const TargetShape shape =
      shape_of([](double x, double z, double) { return std::exp(5 + x + z); });
  EXPECT_EQ(shape.least, 0);
  const double decade = shape.latent_of(200) - shape.latent_of(20);
  EXPECT_NEAR((shape.latent_of(2000) - shape.latent_of(200)) / decade, 1, 0.03);
  EXPECT_NEAR(shape.value_of(shape.latent_of(77)), 77, 1e-9);
  // Far beyond the rows it grows as a line does, and not exponentially.
  EXPECT_NEAR(shape.value_of(200) / shape.value_of(100), 2, 0.1);
}

TEST(TargetShape, CanBeStoredThoughItSpansHundredsOfPowersOfTen) {
  for (const double span : {50, 120, 250}) {
    const auto law = [&](double, double, double u) { return std::pow(10, -span * u * u); };
    EXPECT_NO_THROW(shape_of(law, 40)) << span;
    EXPECT_NO_THROW(
        shape_of([&](double x, double z, double u) { return x > 0.9 ? 1e80 : law(x, z, u); }, 40));
  }
}

TEST(TargetShape, FindsHeapsStepsAndBounds) {
  const TargetShape capped =
      shape_of([](double x, double z, double) { return std::min(90 + 9 * x + 4 * z, 95.5); });
  EXPECT_THAT(capped.heaps, ElementsAre(95.5));
  EXPECT_EQ(capped.most, 95.5);
  const TargetShape inner =
      shape_of([](double x, double z, double u) { return u < 0.2 ? 0 : x + z; });
  EXPECT_THAT(inner.heaps, ElementsAre(0));
  EXPECT_EQ(inner.least, -HUGE_VAL);
  const TargetShape whole =
      shape_of([](double x, double z, double) { return std::round(50 + 9 * x + z); });
  EXPECT_EQ(whole.step, 1);
  EXPECT_THAT(whole.heaps, IsEmpty());
  EXPECT_EQ(whole.most, HUGE_VAL);
  const TargetShape tenths =
      shape_of([](double x, double z, double) { return std::round(5 + 2 * x + z) / 10; });
  EXPECT_EQ(tenths.value_of(tenths.latent_of(0.31)), 0.3);
  EXPECT_EQ(tenths.most, 1);
}

TEST(TargetShape, AGrossErrorDoesNotShapeIt) {
  int row = 0;
  const Encoding encoding =
      encoding_of([&](double x, double z, double) { return ++row == 7 ? -1e9 : 20 + x + z; });
  EXPECT_EQ(encoding.response.shape.least, 0);
  EXPECT_TRUE(encoding.response.shape.warp.empty());
  EXPECT_NEAR(encoding.response.shape.scale, std::sqrt(4.0 / 3), 0.15);
}

}  // namespace
}  // namespace hfhr::features
