#include <fmt/format.h>

#include <cmath>

#include "table/date.hpp"
#include "table/number.hpp"
#include "tests/table/helpers.hpp"

namespace hfhr::features {
namespace {

std::size_t five_curves(std::size_t /*values*/) { return 5; }

using ::testing::ElementsAre;
using ::testing::Not;

/// A column under `name`, beside a plain feature and a plain target.
template <typename MakeCell>
std::string with_column(const std::string& name, int rows, MakeCell make_cell) {
  return lines(name + ",x,y", rows,
               [&](int i) { return fmt::format("{},{}.5,{}.25", make_cell(i), i % 9, i); });
}

template <typename MakeCell>
std::string with_target(int rows, MakeCell make_cell) {
  return lines("x,y", rows, [&](int i) { return fmt::format("{}.5,{}", i, make_cell(i)); });
}

TEST(Cells, Numbers) {
  EXPECT_EQ(parse_number("($1,234.50)", '.'), -1234.5);
  EXPECT_EQ(parse_number("\u22121.234,5 €", ','), -1234.5);
  EXPECT_EQ(parse_number("12,34,567", '.'), 1234567);
  EXPECT_EQ(parse_number("45.3%", '.'), 0.453);
  for (const char* text : {"1,23", "0,123", "1.2.3", "inf", "1e999", "--1", "$", "1 2", "0x10"}) {
    EXPECT_EQ(parse_number(text, '.'), std::nullopt) << text;
  }
}

TEST(Cells, Dates) {
  for (const char* text : {"1970-01-31", "31-Jan-70", "Jan 31, 1970", "31/1/1970", "31.01.1970"}) {
    EXPECT_EQ(parse_date(text).day_first, 30) << text;
  }
  EXPECT_EQ(parse_date("1/2/1970 6:00 PM").month_first, 1.75);
  for (const char* text : {"2023-02-29", "1.2.3", "10-19", "25:00", "May", "2024-01-01x"}) {
    EXPECT_FALSE(parse_date(text).any()) << text;
  }
}

TEST(Columns, AreFoundByNameOrPosition) {
  const Table table = read("weight,1,\"size, cm\"\n1,2,3\n");
  EXPECT_EQ(table.find_column("1", "--target"), 1);
  EXPECT_EQ(table.find_column("3", "--target"), 2);
  EXPECT_EQ(table.find_column("Weight", "--target"), 0);
  EXPECT_THAT(table.find_columns({"size", "cm", "weight"}, "--drop"), ElementsAre(2, 0));
  EXPECT_THAT(table.find_columns({"weight,size, cm"}, "--drop"), ElementsAre(0, 2));
  EXPECT_THAT(refusal([&] { table.find_column("wieght", "--drop"); }),
              Mentions("--drop", "Did you mean 'weight'?"));
  EXPECT_THAT(refusal([&] { table.find_column("4", "--group"); }), Mentions("from 1 to 3"));
}

TEST(Columns, IdentifiersAndConstantsAreDropped) {
  const auto count = [](int i) { return i; };
  for (const char* name : {"", "id", "PassengerId", "row_id", "No."}) {
    const Fitted fitted(with_column(name, 30, count));
    EXPECT_THAT(fitted.features(), ElementsAre("x")) << name;
    EXPECT_THAT(join(fitted.encoding.notices), Mentions("as an identifier"));
  }
  for (const char* name : {"year", "ACID", "humid"}) {
    EXPECT_THAT(Fitted(with_column(name, 30, count)).features(), ElementsAre(name, "x"));
  }
  EXPECT_THAT(Fitted(with_column("id", 30, [](int i) { return i % 4; })).features(),
              ElementsAre("id", "x"));
  EXPECT_THAT(
      Fitted(with_column("who", 30, [](int i) { return fmt::format("p{}", i); })).features(),
      ElementsAre("x"));
  const Fitted constant(with_column("c", 30, [](int) { return 0.1; }));
  EXPECT_THAT(constant.features(), ElementsAre("x"));
  EXPECT_THAT(join(constant.encoding.notices), Mentions("Dropped 'c' as constant"));
}

TEST(Columns, ASlipAmongNumbersIsReportedWithItsLine) {
  const auto slip = [](int i) { return i == 3 ? "1o\x1b[2J" : std::to_string(i % 3); };
  const std::string text = with_column("n", 30, slip);
  EXPECT_THAT(refusal_of(text), Mentions("line 5", "column 'n'", "'1o", "--categorical"));
  EXPECT_THAT(refusal_of(text), Not(Mentions("\x1b")));
  EXPECT_THAT(refusal_of(with_target(30, slip)), Mentions("line 5", "column 'y'", "--task"));
  EXPECT_EQ(Fitted(text, {.target = "y", .categorical = {"n"}}).data.numbers, 5);
  EXPECT_EQ(Fitted(text, {.target = "y", .drop = {"1"}}).data.numbers, 1);
  EXPECT_THAT(refusal_of(with_column("w", 30, [](int i) { return fmt::format("{} kg", i); })),
              Mentions("'w'", "units"));
}

TEST(Columns, CodesThatMixNumbersAndWordsAreCategories) {
  const Names doors = {"2", "3", "4", "5more"};
  EXPECT_THAT(Fitted(with_column("d", 40, [&](int i) { return doors[i % 4]; })).features(),
              ElementsAre("d=2", "d=3", "d=4", "d=5more", "x"));
}

TEST(Columns, RareAndVeryManyCategoriesArePooled) {
  const Fitted rare(
      with_column("c", 60, [](int i) { return fmt::format("v{}", i < 40 ? i % 2 : i); }));
  EXPECT_THAT(rare.features(), ElementsAre("c=v0", "c=v1", "c=(other)", "x"));
  const Fitted many(with_column("c", 900, [](int i) { return fmt::format("v{}", i % 300); }));
  EXPECT_EQ(many.data.numbers, 102);
}

TEST(Columns, TheAdaptivePriorLooksUpEveryLevelOfALongCategory) {
  const Fitted fitted(
      with_column("c", 900, [](int i) { return i == 1 ? "" : fmt::format("v{:03}", i % 300); }),
      {"y"}, {}, {.every_level = true});
  EXPECT_EQ(fitted.data.numbers, 1);
  EXPECT_EQ(fitted.features().size(), 302);
  EXPECT_EQ(fitted.features()[1 + fitted.data.levels[1]], "c (missing)");
  EXPECT_EQ(fitted.features()[1 + fitted.data.levels[899]], "c=v299");
  const Dataset rows = fitted.apply("c,x\nv007,1\nnew,1\nNEW,2\nother,1\n");
  EXPECT_EQ(rows.levels[0], 7);
  ASSERT_EQ(rows.unknown.size(), 3);
  EXPECT_EQ(rows.unknown[0].seed, rows.unknown[1].seed);
  EXPECT_NE(rows.unknown[0].seed, rows.unknown[2].seed);
}

TEST(Columns, CurvesIgnoreSkewAndAreLevelBeyondTheRows) {
  const Fitted fitted(
      lines("x,y", 200, [](int i) { return fmt::format("{},{}.5", std::exp(i / 10.0), i); }), {"y"},
      {}, {.curves = five_curves});
  const Dataset rows = fitted.apply("x\n1\n100\n1e9\n1e12\n");
  const auto feature = [&](std::size_t row, std::size_t i) {
    return rows.x[row * rows.numbers + i];
  };
  EXPECT_LT(feature(1, 0) - feature(0, 0), 1e-4);
  EXPECT_GT(feature(1, 1) - feature(0, 1), 0.5);
  for (std::size_t i = 1; i < rows.numbers; ++i) EXPECT_EQ(feature(2, i), feature(3, i));
  EXPECT_THAT(join(rows.notices), Mentions("far outside", "line 4", "range of 'x'"));
}

TEST(Columns, CurvesStayFiniteBetweenZeroAndADenormal) {
  const auto p_value = [](int i) { return i < 50 ? 0 : i < 100 ? 1e-313 : i / 200.0; };
  const Fitted fitted(
      lines("p,y", 200, [&](int i) { return fmt::format("{},{}.5", p_value(i), i); }), {"y"}, {},
      {.curves = five_curves});
  ASSERT_GT(fitted.data.numbers, 1);
  EXPECT_TRUE(std::ranges::all_of(fitted.data.x, [](float x) { return std::isfinite(x); }));
  EXPECT_NO_THROW(parse_encoding(serialise(fitted.encoding)));
}

TEST(Columns, DatesGiveATrendAndTheCyclesTheyCover) {
  const auto monthly = [](int i) { return fmt::format("{}-{:02}-01", 2020 + i / 12, 1 + i % 12); };
  EXPECT_THAT(Fitted(with_column("t", 30, monthly)).features(),
              ElementsAre("t", "t (year sin)", "t (year cos)", "x"));
  const auto hourly = [](int i) { return fmt::format("2020-01-01 {}:00", i); };
  EXPECT_THAT(Fitted(with_column("t", 20, hourly)).features(),
              ElementsAre("t", "t (day sin)", "t (day cos)", "x"));
  EXPECT_THAT(
      refusal_of(with_column("t", 9, [](int i) { return fmt::format("1/{}/2020", i + 1); })),
      Mentions("line 3", "--date-order"));
  EXPECT_THAT(
      refusal_of(with_column("t", 30, [&](int i) { return i == 4 ? "2020-13-01" : monthly(i); })),
      Mentions("line 6", "not a date"));
}

TEST(Target, FewWholeNumbersStateTheTaskAssumed) {
  const std::string text = with_target(30, [](int i) { return 5 * (i % 4) - 5; });
  const Problem assumed = Fitted(text).problem;
  EXPECT_THAT(assumed.response.classes, ElementsAre("-5", "0", "5", "10"));
  EXPECT_THAT(join(assumed.notices), Mentions("classification was assumed", "--task regression"));
  EXPECT_FALSE(Fitted(text, {.target = "y", .task = "regression"}).problem.response.classifies());
  EXPECT_THAT(join(Fitted(with_target(60, [](int i) { return i % 15; })).problem.notices),
              Mentions("regression was assumed"));
}

TEST(Target, LabelsAreMergedAndRowsWithoutOneCounted) {
  const Names labels = {"none", "Soft", "soft ", "soft", "NA", "", "hard"};
  const Problem problem = Fitted(with_target(14, [&](int i) { return labels[i % 7]; })).problem;
  EXPECT_THAT(problem.response.classes, ElementsAre("hard", "none", "soft"));
  EXPECT_EQ(problem.rows.size(), 10);
  EXPECT_THAT(join(problem.notices),
              Mentions("Left out 4 rows", "line 6", "two rows of class 'hard' and 'none'"));
}

TEST(Target, NothingToLearnIsRefused) {
  const std::string plain = with_target(9, [](int i) { return i + 0.5; });
  EXPECT_THAT(refusal_of(with_target(9, [](int) { return "a"; })), Mentions("only one class"));
  EXPECT_THAT(refusal_of(with_target(9, [](int) { return 0.5; })), Mentions("constant"));
  EXPECT_THAT(refusal_of(with_target(3, [](int i) { return i; })), Mentions("3 rows", "too few"));
  EXPECT_THAT(refusal_of(with_target(99, [](int i) { return fmt::format("p{}", i); })),
              Mentions("too many"));
  EXPECT_THAT(refusal_of(plain, {.target = "y", .drop = {"x"}}), Mentions("no usable feature"));
  EXPECT_THAT(refusal_of(plain, {.target = "y", .drop = {"y"}}), Mentions("also in --drop"));
}

TEST(Scaling, UsesTrainingRowsOnly) {
  Table table = read("a,c,k,y\n1,u,0,2.5\n3,v,0,4.5\n2,u,0,3.5\n,w,1,99\n100,w,1,99\n");
  const Encoding encoding = fit_encoding(table, define_problem(table, {"y"}), {0, 1});
  const Dataset data = encode(encoding, table, {3, 0, 1});
  EXPECT_THAT(data.x, ElementsAre(0, 0.5, -1, 0, 1, 1));
  EXPECT_THAT(targets_of(data), ElementsAre(95.5, -1, 1));
  EXPECT_THAT(data.rows, ElementsAre(3, 0, 1));
}

TEST(Scaling, KeepsTheLastDigitsOfLargeValues) {
  const Fitted fitted(
      with_column("big", 20, [](int i) { return fmt::format("1000000000.00{}", i % 2); }));
  EXPECT_NEAR(fitted.data.x[0], -1, 1e-3);
  EXPECT_NEAR(fitted.data.x[2], 1, 1e-3);
}

TEST(Scaling, OneGrossOutlierDoesNotFlattenTheRest) {
  const Fitted fitted(
      lines("x,y", 20, [](int i) { return i == 5 ? "1e12,1e12" : fmt::format("{0}.5,{0}.5", i); }));
  EXPECT_GT(fitted.data.x[19] - fitted.data.x[0], 0.5);
  EXPECT_GT(fitted.data.y[19].value - fitted.data.y[0].value, 0.5);
  EXPECT_NEAR(fitted.data.x[5], 20 + std::log1p(fitted.data.y[5].value - 20), 1e-4);
  EXPECT_THAT(join(fitted.encoding.notices), Mentions("outliers", "line 7"));
}

TEST(Scaling, TakesATableFromMemory) {
  Table table = make_table({"a", "y"}, {1, 0.5, NAN, 1.5, 3, 2.5, NAN, 3.5});
  const Problem problem = define_problem(table, {"y"});
  EXPECT_THAT(encode(fit_encoding(table, problem, problem.rows), table, {0, 1}).x,
              ElementsAre(-1, 0, 0, 1));
  EXPECT_EQ(table.cell(0, 1), "0.5");
  EXPECT_THAT(refusal([] { make_table({"a"}, {1, INFINITY}); }), Mentions("row 2", "'a'"));
  EXPECT_THAT(refusal([] { make_table({"a", "b"}, {1}); }), Mentions("2 columns"));
}

}  // namespace
}  // namespace hfhr::features
