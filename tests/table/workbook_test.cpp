// Workbooks that are odd or hostile. Those that real programs write are in tests/program.

#include <fmt/format.h>
#include <zip.h>

#include "tests/support/scratch.hpp"
#include "tests/table/helpers.hpp"

namespace hfhr::features {
namespace {

std::string workbook(const std::string& rows, const std::string& strings = "",
                     const std::string& prologue = "") {
  const std::vector<std::pair<std::string, std::string>> parts{
      {"_rels/.rels",
       R"(<R><Relationship Id="a" Type="x/officeDocument" Target="/xl/book.xml"/></R>)"},
      {"xl/book.xml", R"(<w><workbookPr date1904="1"/><x:sheet name="One" r:id="s"/></w>)"},
      {"xl/_rels/book.xml.rels", R"(<R><Relationship Id="s" Type="x/worksheet" Target="../s.xml"/>
          <Relationship Id="t" Type="x/sharedStrings" Target="t.xml"/>
          <Relationship Id="f" Type="x/styles" Target="f.xml"/></R>)"},
      {"xl/f.xml",
       R"(<s><numFmts><numFmt numFmtId="170" formatCode="0.0 &quot;days&quot;;[Red]0"/></numFmts>
          <cellXfs><xf numFmtId="170"/><xf numFmtId="14"/></cellXfs></s>)"},
      {"xl/t.xml", "<sst>" + strings + "</sst>"},
      {"s.xml", prologue + "<s>" + rows + "</s>"}};
  const testing::Scratch scratch;
  zip_t* const archive = zip_open((scratch / "book").c_str(), ZIP_CREATE, nullptr);
  for (const auto& [name, text] : parts)
    zip_file_add(archive, name.c_str(), zip_source_buffer(archive, text.data(), text.size(), 0), 0);
  zip_close(archive);
  return read_bytes(scratch / "book");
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
