#include "features/copies.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <random>

#include "features/split.hpp"
#include "tests/table/helpers.hpp"

namespace hfhr::features {
namespace {

using ::testing::IsEmpty;

struct Noise {
  double normal() { return std::normal_distribution<double>()(random); }
  unsigned below(unsigned count) { return random() % count; }

  std::mt19937 random{1};
};

Problem with_copies_grouped(const std::string& text) {
  Table table = read(text);
  Problem problem = define_problem(table, {"y"});
  group_copies(table, problem);
  return problem;
}

TEST(Copies, StayOnOneSideEvenUnderNumbersOfTheirOwn) {
  Noise noise;
  Names rows;
  for (int i = 0; i < 50; ++i) rows.push_back(fmt::format("{},{}", noise.normal(), noise.normal()));
  const Problem problem = with_copies_grouped(
      lines("id,x,y", 200, [&](int i) { return fmt::format("{},{}", i, rows[i % 50]); }));
  EXPECT_THAT(join(problem.notices), Mentions("150 copies", "line 52", "line 2"));
  std::vector<int> held_out(50);
  for (const std::size_t row : hold_out(problem, 0.2, 1).test) ++held_out[row % 50];
  EXPECT_EQ(std::ranges::count(held_out, 4), 10);
  EXPECT_EQ(std::ranges::count(held_out, 0), 40);
}

TEST(Copies, AreFoundInAnOversampledClass) {
  Noise noise;
  Names rare;
  for (int i = 0; i < 20; ++i)
    rare.push_back(fmt::format("{:.2f},{:.2f},b", noise.normal(), noise.normal()));
  const Problem problem = with_copies_grouped(lines("u,v,y", 400, [&](int i) {
    return i % 2 == 0 ? rare[i / 2 % 20]
                      : fmt::format("{:.2f},{:.2f},a", noise.normal(), noise.normal());
  }));
  ASSERT_EQ(problem.groups.size(), 400);
  EXPECT_EQ(problem.groups[40], 0);
}

TEST(Copies, AreNotRowsThatAreAlikeByChance) {
  Noise noise;
  for (const unsigned values : {2, 5, 12}) {
    for (const bool is_exact : {false, true}) {
      const Problem problem = with_copies_grouped(lines("a,b,c,y", 1000, [&](int) {
        const std::array cells{noise.below(values), noise.below(values), noise.below(values)};
        return fmt::format("{},{}", fmt::join(cells, ","),
                           cells[0] + cells[1] + (is_exact ? 0 : noise.below(3)));
      }));
      EXPECT_THAT(problem.groups, IsEmpty()) << values << ' ' << is_exact;
    }
  }
}

}  // namespace
}  // namespace hfhr::features
