#include <gmock/gmock.h>

#include "report/axis.hpp"
#include "report/chart.hpp"
#include "report/text_table.hpp"

namespace hfhr::report {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::Not;

std::vector<std::string> labels(const std::vector<double>& values, bool logarithmic) {
  const Axis axis(values, logarithmic);
  std::vector<std::string> all;
  for (const Axis::Tick& tick : axis.ticks()) all.push_back(tick.label);
  return all;
}

TEST(Axis, HasRoundTicks) {
  EXPECT_THAT(labels({-0.3, 0.7}, false), ElementsAre("-0.2", "0", "0.2", "0.4", "0.6"));
  EXPECT_THAT(labels({0.09, 3, -1, NAN}, true), ElementsAre("0.1", "0.2", "0.5", "1", "2"));
  EXPECT_THAT(labels({1e9, 1e9 + 3}, false),
              ElementsAre("1,000,000,000", "1,000,000,001", "1,000,000,002", "1,000,000,003"));
  EXPECT_THAT(labels({0, 1.6e6}, false), ElementsAre("0", "500,000", "1M", "1.5M"));
}

TEST(Chart, SurvivesValuesThatCannotBeDrawn) {
  for (const std::vector<double>& y :
       {std::vector<double>{NAN, HUGE_VAL}, {2, 2}, {1e-300, 1e300}}) {
    for (const bool logarithmic : {false, true}) {
      const std::string svg =
          to_svg(Chart{"t", "x", "y", false, logarithmic, {{"a", Mark::kLine, true, {0, 1}, y}}});
      EXPECT_THAT(svg, HasSubstr("a (diverged)"));
      EXPECT_THAT(svg, Not(::testing::ContainsRegex("nan|inf")));
    }
  }
}

TEST(Text, StaysTextInMarkupAndIsCutBetweenLetters) {
  EXPECT_EQ(escape_markup("<a & \"b\">\x01\xff粮"), "&#60;a &#38; &#34;b&#34;&#62;\uFFFD\uFFFD粮");
  EXPECT_EQ(shorten("粮拘餐坚", 6), "粮…坚");
  EXPECT_EQ(to_text({{"粮", "b"}, {"abc", ""}}), "粮   b\nabc\n");
}

}  // namespace
}  // namespace hfhr::report
