#include "features/split.hpp"

#include <algorithm>
#include <cmath>

#include "tests/table/helpers.hpp"

namespace hfhr::features {
namespace {

using ::testing::Each;
using ::testing::ElementsAre;
using Indices = std::vector<std::size_t>;

Problem with_classes(const Indices& sizes, std::size_t group_size = 0) {
  Problem problem;

  for (const std::size_t size : sizes) {
    problem.targets.insert(problem.targets.end(), size,
                           static_cast<double>(problem.response.classes.size()));
    problem.response.classes.push_back(std::to_string(problem.response.classes.size()));
  }
  for (std::size_t row = 0; row < problem.targets.size(); ++row) {
    problem.rows.push_back(row);
    if (group_size > 0) problem.groups.push_back(row / group_size);
  }
  return problem;
}

Indices count_classes(const Problem& problem, const Indices& rows) {
  Indices counts(problem.response.classes.size());
  for (const std::size_t row : rows) ++counts[static_cast<std::size_t>(problem.targets[row])];
  return counts;
}

TEST(HoldOut, IsSeededAndStratified) {
  const Problem problem = with_classes({990, 10});
  EXPECT_THAT(count_classes(problem, hold_out(problem, 0.2, 1).test), ElementsAre(198, 2));
  EXPECT_EQ(hold_out(problem, 0.2, 1).test, hold_out(problem, 0.2, 1).test);
  EXPECT_NE(hold_out(problem, 0.2, 1).test, hold_out(problem, 0.2, 2).test);
  EXPECT_EQ(hold_out(problem, 0, 1).train, problem.rows);
}

TEST(HoldOut, CoversTheRangeOfANumericTarget) {
  Problem problem = with_classes({100});

  problem.response.classes.clear();
  std::iota(problem.targets.begin(), problem.targets.end(), 0);
  Indices tenths(10);
  for (const std::size_t row : hold_out(problem, 0.2, 1).test) ++tenths[row / 10];
  EXPECT_THAT(tenths, Each(2));
}

TEST(HoldOut, LeavesEveryClassATrainingRow) {
  const Problem problem = with_classes({1, 2, 20, 1});
  EXPECT_THAT(count_classes(problem, hold_out(problem, 0.9, 1).train), Each(1));
}

TEST(Splits, OfGroupsAreStratifiedToo) {
  const Problem problem = with_classes({120, 30}, 6);
  EXPECT_THAT(count_classes(problem, hold_out(problem, 0.2, 1).test), ElementsAre(24, 6));
  for (const Split& fold : make_folds(problem, 5, 1)) {
    EXPECT_THAT(count_classes(problem, fold.test), ElementsAre(24, 6));
  }
}

TEST(Splits, AGroupColumnIsNoFeature) {
  const Fitted fitted("g,x,y\na,1,0.5\nA,2,1.5\nb,3,2.5\n,4,3.5\n", {.target = "y", .group = "g"});
  EXPECT_THAT(fitted.problem.groups, ElementsAre(0, 0, 1, 2));
  EXPECT_THAT(fitted.features(), ElementsAre("x"));
}

TEST(Splits, ImpossibleOnesNameTheOption) {
  const Problem problem = with_classes({6, 6}, 6);
  for (const double fraction : {-0.1, 1.0, std::nan(""), 0.2}) {
    EXPECT_THAT(refusal([&] { hold_out(problem, fraction, 1); }), Mentions("--test-fraction"));
  }
  for (const std::size_t folds : {1, 3, 13}) {
    EXPECT_THAT(refusal([&] { make_folds(problem, folds, 1); }), Mentions("--folds"));
  }
}

}  // namespace
}  // namespace hfhr::features
