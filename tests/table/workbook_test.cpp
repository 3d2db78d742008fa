// Workbooks that are odd or hostile. Those that real programs write are in tests/program.

#include <fmt/format.h>

#include "table/cells.hpp"
#include "tests/table/helpers.hpp"
#include "tests/table/make_workbook.hpp"

namespace hfhr::features {
namespace {

using testing::workbook;

std::string text_cell(const std::string& text) {
  return "<c t='inlineStr'><is><t>" + text + "</t></is></c>";
}

/// The columns a, b and y, with this cell for b on line 5.
std::string rows_with(const std::string& cell) {
  std::string rows = "<row>" + text_cell("a") + text_cell("b") + text_cell("y") + "</row>";
  for (int i = 0; i < 8; ++i) {
    rows += fmt::format("<row><c><v>{}.5</v></c>{}<c><v>{}.25</v></c></row>", i % 5,
                        i == 3 ? cell : fmt::format("<c><v>{}.5</v></c>", i % 3), i);
  }
  return rows;
}

/// A number in a built-in format, or in one given by its code.
std::string in_format(const std::string& format, double value) {
  const bool is_built_in = format.find_first_not_of("0123456789") == std::string::npos;
  const std::string styles = fmt::format(
      "<numFmts><numFmt numFmtId='170' formatCode='{}'/></numFmts><cellXfs><xf "
      "numFmtId='{}'/></cellXfs>",
      format, is_built_in ? format : "170");
  return read(workbook(fmt::format("<row><c><v>{}</v></c></row>", value), "", "", styles),
              {.header = false})
      .cell(0, 0);
}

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
  EXPECT_THAT(refusal([&] { read(beside_a_number("6,120")).cell(1, 0); }),
              Mentions("line 2", "'6,120'", "--decimal"));
  EXPECT_EQ(values(read(beside_a_number("6,120"), {.decimal = "comma"})), std::pair(2.5, 6.12));
  EXPECT_EQ(values(read(beside_a_number("6,120"), {.decimal = "point"})), std::pair(2.5, 6120.0));
}

TEST(Workbook, AValueDoesNotDependOnHowItIsShown) {
  for (const char* format :
       {"mm:ss", "m:ss.0", "ss", "[mm]:ss", "h:mm", "h:mm:ss AM/PM", "20", "34", "35", "45", "46",
        "47", "55", "56", "75", "76", "78", "79", "80"}) {
    EXPECT_EQ(in_format(format, 0.0125), "0:18:00") << format;
    EXPECT_EQ(in_format(format, 0.0625), "1:30:00") << format;
  }
  for (const char* format : {"d-mmm", "14", "34", "55", "71", "74", "77", "81"})
    EXPECT_EQ(in_format(format, 1461), "1908-01-01") << format;
  for (const char* format : {"0.0 km", "#,##0 USD", "0.00E+00", "9", "59"})
    EXPECT_EQ(in_format(format, 12.5), "12.5") << format;
}

TEST(Workbook, EscapesAreDecodedOnce) {
  for (const auto& [written, meant] :
       std::vector<std::pair<std::string, std::string>>{{"a_x0020_b", "a b"},
                                                        {"c_x000a_d", "c d"},
                                                        {"_x005F_x000D_", "_x000D_"},
                                                        {"_x00e9__x6771_", "é東"},
                                                        {"_xD83D__xDE00_", "😀"},
                                                        {"_xD83D_a", "\ufffd\ufffd\ufffda"},
                                                        {"max_x_12_x00G0_", "max_x_12_x00G0_"}}) {
    for (const std::string& cell :
         {text_cell(written), "<c t='str'><f>A1</f><v>" + written + "</v></c>",
          std::string("<c t='s'><v>0</v></c>")})
      EXPECT_EQ(read(workbook(rows_with(cell), "<si><t>" + written + "</t></si>")).cell(3, 1),
                meant);
  }
}

TEST(Workbook, EveryErrorIsAMissingCellAndSoIsAnEmptyResult) {
  for (const char* cell : {"<c t='e'><v>#SPILL!</v></c>", "<c t='e'><f>A1</f><v>#CALC!</v></c>",
                           "<c t='e'><v>#REF!</v></c>", "<c t='str'><f>A1</f><v></v></c>"})
    EXPECT_EQ(Fitted(workbook(rows_with(cell))).data.x, Fitted(workbook(rows_with("<c/>"))).data.x);
}

TEST(Workbook, ACellWithoutAValueIsRefusedOnlyWhereItIsUsed) {
  for (const auto& [cell, remedy] :
       std::vector<std::pair<std::string, std::string>>{{"<c><f>A1</f></c>", "Recalculate"},
                                                        {"<c><f>A1</f><v/></c>", "Recalculate"},
                                                        {"<c t='str'><f>A1</f></c>", "Recalculate"},
                                                        {text_cell("1,250"), "--decimal"}}) {
    SCOPED_TRACE(cell);
    const std::string book = workbook(rows_with(cell));
    const auto names_it = Mentions("line 5, column 'b'", remedy);
    for (const ColumnRoles& roles : std::vector<ColumnRoles>{{"y"},
                                                             {"b"},
                                                             {.target = "y", .categorical = {"b"}},
                                                             {.target = "y", .group = "b"},
                                                             {.target = "y", .numeric = {"b"}},
                                                             {.target = "y", .weights = "b"}})
      EXPECT_THAT(refusal_of(book, roles), names_it);
    EXPECT_THAT(refusal([&] { Fitted(workbook(rows_with("<c/>"))).apply(book); }), names_it);

    const Fitted dropped(book, {.target = "y", .drop = {"b"}, .missing = {"none"}});
    EXPECT_EQ(dropped.apply(book).size(), 8);
    EXPECT_EQ(Fitted(book, {"y"}, {.skip_lines = "5"}).data.size(), 7);
  }
}

TEST(Workbook, AStrayCellIsNamedAndCanBeLeftOut) {
  const std::string book =
      workbook(rows_with("<c/>") + "<row r='1000000'><c r='XFD1'><v>1</v></c></row>");
  EXPECT_THAT(refusal_of(book),
              ::testing::AnyOf(Mentions("line 1000000", "--skip-lines"), Mentions("4.0 GB")));
  EXPECT_EQ(read(book, {.skip_lines = "1000000"}).names().size(), 3);
  std::string rows = rows_with("<c/>");
  for (int i = 0; i < 600; ++i) rows += "<row><c><v>1</v></c><c><v>2</v></c><c><v>3</v></c></row>";
  EXPECT_EQ(read(workbook(rows + "<row><c><v>1</v></c><c/><c><v>3</v></c>" + text_cell("check") +
                          "</row>"))
                .rows(),
            609);
}

TEST(Workbook, PathsMayHaveBackslashes) {
  EXPECT_EQ(read(workbook(rows_with("<c/>"), "", "", "", '\\')).rows(), 8);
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

TEST(Workbook, APartThatDoesNotMatchItsChecksumIsRefused) {
  const std::string row = "<row><c><v>1</v></c><c><v>2</v></c></row>";
  std::string bytes = workbook(row + row);
  // The checksum stands 14 bytes into an entry's header, and 16 into its line of the directory.
  for (const auto& [mark, offset] : {std::pair{"PK\3\4", 14}, std::pair{"PK\1\2", 16}}) {
    for (auto at = bytes.find(mark); at != std::string::npos; at = bytes.find(mark, at + 1))
      bytes[at + offset] ^= 1;
  }
  EXPECT_THAT(refusal_of(bytes), Mentions("damaged", "checksum"));
}

TEST(Workbook, LimitsHoldOnceItIsUnzipped) {
  const std::string long_text(std::size_t{11} * 1000 * 1000, 'a');
  EXPECT_THAT(refusal_of(workbook("", "<si><t>" + long_text + "</t></si>")), Mentions("limit"));
  // The last entry of the archive's directory states its size 24 bytes in.
  std::string bomb = workbook("<row><c><v>1</v></c></row>");
  bomb.replace(bomb.rfind("PK\1\2") + 24, 4, "\xf0\xff\xff\xff");
  EXPECT_THAT(refusal_of(bomb), Mentions("4.0 GB"));
}

}  // namespace
}  // namespace hfhr::features
