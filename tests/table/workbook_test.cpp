// Workbooks that are odd or hostile. Those that real programs write are in tests/program.

#include <fmt/format.h>

#include "table/cells.hpp"
#include "tests/table/helpers.hpp"
#include "tests/table/make_workbook.hpp"

namespace hfhr::features {
namespace {

using testing::workbook;

TEST(Workbook, ReadsRichTextCellsWithoutPlacesAndTheDatesOf1904) {
  const Table table = read(workbook(
      R"(<row><c t="s"><v>0</v></c><c t="inlineStr"><is><t>day</t></is></c></row>
         <x:row r="3"><x:c><x:v>1.125</x:v></x:c><c s="1"><v>1.5</v></c></x:row>)",
      "<si><r><t>a</t></r><r><t>b</t></r><rPh><t>c</t></rPh></si>"));
  EXPECT_EQ(table.names(), (Names{"ab", "day"}));
  EXPECT_EQ(std::stod(table.cell(1, 0)), 1.125);
  EXPECT_EQ(table.cell(1, 1), "1904-01-02T12:00:00");
  EXPECT_EQ(table.place(1), "line 3");
}

TEST(Workbook, NumbersStoredAsTextShowTheDecimalMarkOrAreAskedAbout) {
  const auto beside_a_number = [](const std::string& text) {
    return workbook("<row><c><v>2.5</v></c></row><row><c t='s'><v>0</v></c></row>",
                    "<si><t>" + text + "</t></si>");
  };
  const auto values = [](const Table& table) {
    return std::pair(table.column(0).cells[0].value(), table.column(0).cells[1].value());
  };
  EXPECT_EQ(values(read(beside_a_number("0,17"))), std::pair(2.5, 0.17));
  EXPECT_THAT(refusal_of(beside_a_number("6,120")), Mentions("'6,120'", "--decimal"));
  EXPECT_EQ(values(read(beside_a_number("6,120"), {.decimal = "comma"})), std::pair(2.5, 6.12));
  EXPECT_EQ(values(read(beside_a_number("6,120"), {.decimal = "point"})), std::pair(2.5, 6120.0));
}

TEST(Workbook, MinutesAndSecondsAreWrittenAsTheyAreShown) {
  const std::string row = "<row><c><v>0.0625</v></c></row>";
  EXPECT_EQ(
      read(workbook(row + row, "", "", "<cellXfs><xf numFmtId='45'/></cellXfs>"), {.header = false})
          .cell(0, 0),
      "90:00");
}

TEST(Workbook, DamageIsRefused) {
  for (const char* rows :
       {"<row>", R"(<row><c t="s"><v>7</v></c></row>)", R"(<row r="9999999"><c><v>1</v></c></row>)",
        R"(<row><c r="B1"><v>1</v></c><c r="A1"><v>1</v></c></row>)"})
    EXPECT_THAT(refusal_of(workbook(rows)), Mentions("damaged")) << rows;
  EXPECT_THAT(refusal_of(workbook("&a;", "", R"(<!DOCTYPE s [<!ENTITY a "b">]>)")),
              Mentions("damaged"));
  const std::string whole = workbook("<row><c><v>1</v></c></row><row><c><v>2</v></c></row>");
  for (std::size_t at = 4; at < whole.size(); at += 3) {
    std::string changed = whole;
    changed[at] ^= 1;
    refusal([&] { EXPECT_EQ(read(changed).cell(1, 0), "2") << at; });
  }
}

TEST(Workbook, LimitsHoldOnceItIsUnzipped) {
  EXPECT_THAT(refusal_of(workbook(
                  R"(<row><c><v>1</v></c></row><row r="1000000"><c r="XFD1"><v>1</v></c></row>)")),
              Mentions("4.0 GB"));
  const std::string long_text(std::size_t{11} * 1000 * 1000, 'a');
  EXPECT_THAT(refusal_of(workbook("", "<si><t>" + long_text + "</t></si>")), Mentions("limit"));
  // The last entry of the archive's directory states its size 24 bytes in.
  std::string bomb = workbook("<row><c><v>1</v></c></row>");
  bomb.replace(bomb.rfind("PK\1\2") + 24, 4, "\xf0\xff\xff\xff");
  EXPECT_THAT(refusal_of(bomb), Mentions("4.0 GB"));
}

}  // namespace
}  // namespace hfhr::features
