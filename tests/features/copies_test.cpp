#include "features/suspicions.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <random>

#include "features/copies.hpp"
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

TEST(MissedRows, AreNamedIfTheyShareALevelAndNotIfTheyAreScattered) {
  std::string text = "shop,y\n";
  for (int row = 0; row < 400; ++row) text += fmt::format("s{},{}.5\n", row % 20, row);
  const Fitted fitted(text);
  const auto notes_if = [&](auto is_missed) {
    std::vector<bool> missed(400);
    for (std::size_t row = 0; row < missed.size(); ++row) missed[row] = is_missed(row);
    return find_missed_rows(fitted.table, fitted.encoding, fitted.problem.rows, missed);
  };
  const Notes found = notes_if([](std::size_t row) { return row % 20 == 7; });
  ASSERT_EQ(found.size(), 1U);
  EXPECT_EQ(found[0].code, "rows-missed");
  EXPECT_EQ(found[0].column, "shop");
  EXPECT_THAT(notes_if([](std::size_t row) { return row % 21 == 7; }), IsEmpty());
}

}  // namespace
}  // namespace hfhr::features
