#include <fmt/format.h>

#include <random>

#include "checks/checks.hpp"
#include "tests/table/helpers.hpp"

namespace hfhr::checks {
namespace {

using namespace features;

struct Noise {
  double normal() { return std::normal_distribution<double>()(random); }

  std::mt19937 random{1};
};

template <class Find>
std::string strong_ones(Find find, const std::string& text) {
  const Fitted fitted(text);
  std::string all;
  for (const Note& one : find(fitted.table, fitted.problem, fitted.encoding))
    all += one.severity == kCaution ? one.what.worded() : "";
  return all;
}

TEST(Leaks, AreColumnsThatFixTheTargetAndNotThoseThatPredictItWell) {
  Noise noise;
  const std::string values =
      strong_ones(find_leaks, lines("good,logged,y", 200, [&](int) {
                    const double y = noise.normal();
                    return fmt::format("{},{:.4f},{}", y + 0.1 * noise.normal(), std::exp(-y), y);
                  }));
  EXPECT_EQ(values, "The column 'logged' gives the target away by itself.");
  const std::string classes =
      strong_ones(find_leaks, lines("x,reason,y", 200, [&](int i) {
                    return fmt::format("{},{},{}", noise.normal(),
                                       i % 4 == 0 ? (i % 8 == 0 ? "price" : "moved") : "",
                                       i % 4 == 0 ? "left" : "stayed");
                  }));
  EXPECT_THAT(classes, Mentions("'reason'"));
}

TEST(TimeOrder, IsSuspectOnlyWhereNeighboursInTimeAreAlike) {
  const auto table_with = [](double memory, int stride) {
    Noise noise;
    double level = 0;
    return lines("when,y", 300, [&](int i) {
      level = memory * level + noise.normal();
      const int month = i * stride % 300;
      return fmt::format("{}-{:02}-01,{}", 1990 + month / 12, 1 + month % 12, level);
    });
  };
  EXPECT_THAT(strong_ones(find_time_order, table_with(0.9, 1)), Mentions("order of 'when'"));
  EXPECT_EQ(strong_ones(find_time_order, table_with(0, 1)), "");
  EXPECT_EQ(strong_ones(find_time_order, table_with(0.9, 131)), "");
}

}  // namespace
}  // namespace hfhr::checks
