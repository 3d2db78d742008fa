#include <fmt/format.h>
#include <iconv.h>
#include <zlib.h>

#include <algorithm>
#include <cstdio>
#include <functional>

#include "support/files.hpp"
#include "tests/support/scratch.hpp"
#include "tests/table/helpers.hpp"

namespace hfhr::features {
namespace {

enum class Task { kClassification, kRegression };

using namespace std::string_literals;

enum : std::size_t { kPrice, kShare, kTown, kAge, kDay };

Grid clean_grid(Task task) {
  const Names towns = {"Zürich", "New York", "Oslo"};
  Grid grid = {{"price", "share", "town", "age", "day", "y"}};
  for (int i = 0; i < 24; ++i) {
    grid.push_back({fmt::format("{}.25", 1000 + i * 7919 % 9000),
                    fmt::format("0.{}", 11 + i * 37 % 88), towns[i % 3],
                    i % 7 == 3 ? "" : std::to_string(20 + i * 13 % 50),
                    fmt::format("2024-03-{:02}", 1 + i * 5 % 28),
                    task == Task::kRegression ? fmt::format("{}.5", i * i % 17 - 8)
                    : i % 4 == 1              ? "ill"
                                              : "well"});
  }
  return grid;
}

using Edit = std::function<std::string(std::string)>;

Grid edit_column(Grid grid, std::size_t column, const Edit& edit) {
  for (std::size_t row = 1; row < grid.size(); ++row) grid[row][column] = edit(grid[row][column]);
  return grid;
}

Grid edit_cells(Grid grid, const Edit& edit) {
  for (Names& row : grid) std::ranges::transform(row, row.begin(), edit);
  return grid;
}

Grid wrap(const Grid& grid, const std::string& mark) {
  return edit_cells(grid, [&](const std::string& cell) { return mark + cell + mark; });
}

Grid decimal_commas(const Grid& grid) {
  return edit_cells(grid, [](std::string cell) {
    std::ranges::replace(cell, '.', ',');
    return cell;
  });
}

Grid thousands(const Grid& grid, const std::string& separator) {
  return edit_column(grid, kPrice, [&](std::string cell) { return cell.insert(1, separator); });
}

Grid with_index(Grid grid, const std::string& name) {
  for (std::size_t row = 0; row < grid.size(); ++row) {
    grid[row].insert(grid[row].begin(), row == 0 ? name : std::to_string(row - 1));
  }
  return grid;
}

Grid with_row(Grid grid, std::ptrdiff_t position, const Names& row) {
  grid.insert(grid.begin() + position, row);
  return grid;
}

std::string recode(std::string text, const char* encoding) {
  std::string result(4 * text.size(), '\0');
  char* in = text.data();
  char* out = result.data();
  std::size_t left = text.size();
  std::size_t room = result.size();
  iconv_t converter = iconv_open(encoding, "UTF-8");
  iconv(converter, &in, &left, &out, &room);
  iconv_close(converter);
  return result.substr(0, result.size() - room);
}

std::string gzip(const std::string& text) {
  const testing::Scratch scratch;
  gzFile file = gzopen((scratch / "zipped").c_str(), "wb");
  gzwrite(file, text.data(), static_cast<unsigned>(text.size()));
  gzclose(file);
  return read_bytes(scratch / "zipped");
}

std::vector<std::pair<std::string, std::string>> forms_of(const Grid& grid) {
  const std::string clean = write(grid);
  const Grid body(grid.begin() + 1, grid.end());
  const auto column = [&](std::size_t index, const Edit& edit) {
    return write(edit_column(grid, index, edit));
  };
  const auto missing_as = [&](const std::string& marker) {
    return edit_column(grid, kAge,
                       [&](const std::string& cell) { return cell.empty() ? marker : cell; });
  };
  const auto days_as = [&](const std::string& before, const std::string& after) {
    return column(kDay, [&](const std::string& cell) { return before + cell.substr(8) + after; });
  };
  const Grid spaced =
      edit_column(missing_as("?"), kTown, [](auto cell) { return '"' + cell + '"'; });
  Grid r_table = with_index(wrap(missing_as("NA"), "\""), "");
  r_table[0].erase(r_table[0].begin());
  int turn = 0;
  std::vector<std::pair<std::string, std::string>> forms = {
      {"semicolons", write(grid, ";")},
      {"tabs", write(grid, "\t")},
      {"pipes", write(grid, "|")},
      {"runs of spaces", write(spaced, "   ", " \n ")},
      {"runs of tabs and spaces", write(spaced, " \t\t")},
      {"spaces around cells", write(wrap(grid, " "))},
      {"no-break spaces around cells", write(wrap(grid, "\u00a0"))},
      {"double quotes", write(wrap(grid, "\""))},
      {"single quotes", write(wrap(grid, "'"), ", ")},
      {"decimal commas", write(decimal_commas(grid), ";")},
      {"quoted decimal commas", write(wrap(decimal_commas(grid), "\""))},
      {"decimal commas and no header", write(decimal_commas(body), ";")},
      {"thousands commas", write(wrap(thousands(grid, ","), "\""))},
      {"thousands points", write(thousands(decimal_commas(grid), "."), ";")},
      {"thousands spaces", write(thousands(decimal_commas(grid), "\u202f"), "\t")},
      {"thousands apostrophes", write(thousands(grid, "'"), ";")},
      {"percent", column(kShare, [](auto cell) { return cell.substr(2) + "%"; })},
      {"dollars", column(kPrice, [](auto cell) { return "$" + cell; })},
      {"euros", column(kPrice, [](auto cell) { return cell + " €"; })},
      {"exponents", column(kPrice, [](auto cell) { return "+" + cell + "E+00"; })},
      {"sep line", "sep=;\r\n" + write(grid, ";", "\r\n")},
      {"UTF-8 mark", "\ufeff" + clean},
      {"UTF-16LE", recode("\ufeff" + write(grid, "\t", "\r\n"), "UTF-16LE")},
      {"UTF-16BE", recode("\ufeff" + clean, "UTF-16BE")},
      {"UTF-16 without a mark", recode(clean, "UTF-16LE")},
      {"Windows-1252", recode(clean, "Windows-1252")},
      {"CRLF", write(grid, ",", "\r\n")},
      {"CR", write(grid, ",", "\r")},
      {"CRCRLF", write(grid, ",", "\r\r\n")},
      {"no last line end", clean.substr(0, clean.size() - 1)},
      {"gzip", gzip(clean)},
      {"gzip in two members", gzip(clean.substr(0, 99)) + gzip(clean.substr(99))},
      {"no header", write(body)},
      {"title", "Survey of towns, 2024\n\n" + clean},
      {"title and no header", "Survey of towns\n" + write(body)},
      {"padded titles", "Survey,,,,,\nMade:,2024-05-01,,,,\n,,,,,\n" + clean},
      {"title as wide as the table", "Towns, ages, prices, shares, days, health\n\n" + clean},
      {"comments", "# one, \"two\n#three\n" + write(with_row(grid, 5, {"# a, b, c, d, e, f"}))},
      {"header in a comment", "# " + clean},
      {"blank lines", write(grid, ",", "\n\n")},
      {"empty rows", write(with_row(grid, 5, Names(6))) + ",,,,,\n,,,,,\n"},
      {"units", write(with_row(grid, 1, {"EUR", "1", "", "years", "date", "-"}))},
      {"labels and units", write(with_row(with_row(grid, 1, {"", "%", "", "a", "", ""}), 1,
                                          {"Price?", "Share?", "Town?", "Age?", "Day?", "Well?"}))},
      {"flags", column(kPrice,
                       [&](const std::string& cell) {
                         return cell + Names{"", " p", "*", "", " (e)"}[turn++ % 5];
                       })},
      {"full-width digits", column(kAge,
                                   [](const std::string& cell) {
                                     std::string wide;
                                     for (const char digit : cell)
                                       wide += "\xef\xbc"s + static_cast<char>(digit + 0x60);
                                     return wide;
                                   })},
      {"compact dates", days_as("202403", "")},
      {"compact times", days_as("202403", "T000000Z")},
      {"dates of SAS", days_as("", "MAR2024")},
      {"Japanese dates", days_as("2024年3月", "日")},
      {"repeated header", write(with_row(grid, 9, grid[0]))},
      {"footer", clean + "\nSource: a survey\n"},
      {"total", clean + "Total,,,,,12\n"},
      {"Markdown fence", "```csv\n" + clean + "```\n"},
      {"trailing separators", write(grid, ",", ",,\n")},
      {"trailing separators on rows", write({grid[0]}) + write(body, ",", ",\n")},
      {"trailing separator on the header", write({grid[0]}, ",", ",\n") + write(body)},
      {"repeated and empty names", "a,a,,a_2,day,y\n" + write(body)},
      {"pandas index", write(with_index(grid, ""))},
      {"pandas index read back", write(with_index(grid, "Unnamed: 0"))},
      {"R row names", write(r_table, " ")},
      {"labels in other case and spacing", column(kTown,
                                                  [&](const std::string& cell) {
                                                    return ++turn % 2 == 0    ? cell
                                                           : cell == "Zürich" ? "ZU\u0308RICH"
                                                           : cell == "Oslo"   ? "oslo"
                                                                              : "new  york";
                                                  })},
      {"month first", days_as("3/", "/2024")},
      {"day first", days_as("", "/03/24")},
      {"dates with points", days_as("", ".03.2024")},
      {"month names", days_as("\"March ", ", 2024\"")},
      {"midnight", days_as("2024-03-", "T01:00:00+01:00")},
  };
  for (const char* marker : {"NA", "NaN", "?", "null", "#N/A", "None", "-", ":", "..", "ND", "n.d.",
                             ": c", "-9999", "999", "-99.99"}) {
    forms.emplace_back(marker, write(missing_as(marker)));
  }
  return forms;
}

TEST(Forms, GiveTheResultOfTheCleanFile) {
  for (const Task task : {Task::kClassification, Task::kRegression}) {
    const Fitted clean(write(clean_grid(task)));
    ASSERT_EQ(clean.problem.response.classifies(), task == Task::kClassification);
    ASSERT_EQ(clean.data.numbers, 10);
    for (const auto& form : forms_of(clean_grid(task))) {
      SCOPED_TRACE(form.first);
      EXPECT_EQ(refusal([&] {
                  const Fitted other(form.second, {read(form.second).names().back()});
                  EXPECT_TRUE(other.data.x == clean.data.x);
                  EXPECT_EQ(other.data.observed, clean.data.observed);
                  EXPECT_EQ(other.problem.response.classes, clean.problem.response.classes);
                }),
                "(accepted)");
    }
  }
}

TEST(Forms, ServeAModelTrainedOnTheCleanFile) {
  const Fitted clean(write(clean_grid(Task::kRegression)));
  for (const auto& form : forms_of(clean_grid(Task::kRegression))) {
    if (form.first == "empty rows" || form.first == "repeated and empty names") continue;
    EXPECT_TRUE(clean.apply(form.second).x == clean.data.x) << form.first;
  }
}

TEST(Forms, AreReadFromFilesAndStandardInput) {
  const testing::Scratch scratch;
  support::write_file(scratch / "in", "a,b\n1,2\n");
  ASSERT_NE(std::freopen((scratch / "in").c_str(), "r", stdin), nullptr);
  EXPECT_EQ(read_bytes("-"), "a,b\n1,2\n");
  EXPECT_THAT(refusal([&] { read_bytes(scratch / "absent"); }), Mentions("absent", "No such file"));
  EXPECT_THAT(refusal([&] { read_bytes(scratch / ""); }), Mentions("cannot read", "directory"));
}

TEST(Forms, HeaderIsToldFromData) {
  const auto words = [](int i) {
    return fmt::format("{},{}", i % 2 == 0 ? "low" : "high", i % 3 == 0 ? "a" : "b");
  };
  const auto numbers = [](int i) { return fmt::format("0.{0}1,1.{0}2,0.{0}3,{1}", i, i % 2); };
  EXPECT_FALSE(read(lines("low,b", 12, words)).has_header());
  EXPECT_TRUE(read(lines("level,kind", 12, words)).has_header());
  EXPECT_TRUE(read(lines("0,1,2,3", 12, numbers)).has_header());
  EXPECT_TRUE(read(lines("2021,2022,2023,y", 12, numbers)).has_header());
  const std::string doubtful = lines("0.5,1.5,0.4,l", 12, numbers);
  EXPECT_THAT(refusal_of(doubtful), Mentions("line 1", "--header", "--no-header"));
  EXPECT_EQ(read(doubtful, {.header = true}).rows(), 12);
  EXPECT_EQ(read(doubtful, {.header = false}).names()[3], "column4");
}

TEST(Forms, QuotesHoldDelimitersQuotesAndLineEnds) {
  const Table table = read("a,b\n\"x,\"\"y\"\"\nz\",1\n5\" nail,2\n\"a \\\"b\\\" c\",3\n'tis,4\n");
  EXPECT_EQ(table.cell(0, 0), "x,\"y\"\nz");
  EXPECT_EQ(table.cell(1, 0), "5\" nail");
  EXPECT_EQ(table.cell(2, 0), "a \"b\" c");
  EXPECT_EQ(table.cell(3, 0), "'tis");
  EXPECT_EQ(table.place(1), "line 4");
}

TEST(Forms, AmbiguityNamesTheOptionThatSettlesIt) {
  const std::string text = "a;y\n1.234;1.500\n987;2.500\n2.345;3.500\n12;4.500\n";
  EXPECT_THAT(refusal_of(text), Mentions("line 2", "'1.500'", "--decimal"));
  EXPECT_EQ(Fitted(text, {"y"}, {.decimal = "comma"}).data.observed[0], 1500);
  EXPECT_EQ(Fitted(text, {"y"}, {.decimal = "."}).data.observed[0], 1.5);
  EXPECT_EQ(refusal_of("a;b;y\n1.234;1;5\n7;2;6\n8;3;8\n9;4;7\n", {.target = "y", .drop = {"a"}}),
            "(accepted)");
  EXPECT_THAT(refusal_of("a;b,c\nd;e,f\n"), Mentions("--delimiter comma", "--delimiter semicolon"));
  EXPECT_EQ(read("a;b,c\nd;e,f\n", {.delimiter = ";"}).cell(0, 1), "e,f");
  EXPECT_THAT(refusal_of("a,y\né,1\n\xe9,2\n"), Mentions("line 3", "--encoding"));
  EXPECT_EQ(read("a,y\n\xe4\xe0,1\n", {.encoding = "cp1251"}).cell(0, 0), "да");
  EXPECT_THAT(refusal_of(text, {"y"}, {.encoding = "runes"}), Mentions("--encoding 'runes'"));
}

TEST(Forms, ADecimalCommaFarDownSettlesTheRowsAbove) {
  const Fitted fitted(lines("a;y", 900, [](int i) {
    return fmt::format("{};1,{}", i < 899 ? std::to_string(i % 7) : "0,5", 100 + i);
  }));
  EXPECT_EQ(fitted.data.observed[0], 1.1);
}

TEST(Forms, OneWrongMarkDoesNotRescaleAColumn) {
  const std::string text = lines("a\ty", 40, [](int i) {
    return fmt::format("{}\t0.{}", i == 7 ? "1,5" : fmt::format("2.{}", 100 + i), i);
  });
  EXPECT_THAT(refusal_of(text), Mentions("line 9", "'1,5'"));
}

TEST(Forms, BrokenFilesAreRefusedWithTheCause) {
  const std::string start = "a,b,y\n1,2,3\n4,5,6\n";
  EXPECT_THAT(refusal_of(start + "7,8\n1,1,1\n"),
              Mentions("'data.csv', line 4", "2 cells", "3 columns"));
  EXPECT_THAT(refusal_of(start + "7,8,9,10\n"), Mentions("line 4", "4 cells"));
  EXPECT_THAT(refusal_of(start + "7"), Mentions("line 4", "1 cell"));
  EXPECT_THAT(refusal_of("a,y\n1.5,2,3\n2.5,5,6\n3.5,5,6\n"), Mentions("line 1", "2 cells"));
  EXPECT_THAT(refusal_of(start + "\"7,8,9\n1,2,3\n"), Mentions("line 4", "never closed"));
  EXPECT_THAT(refusal_of(""), Mentions("no table"));
  EXPECT_THAT(refusal_of("a,b,y\n"), Mentions("no rows"));
  EXPECT_THAT(refusal_of("PK\3\4..."), Mentions("damaged", "workbook", "CSV"));
  EXPECT_THAT(refusal_of("\xd0\xcf\x11\xe0"), Mentions("Excel", "CSV"));
  EXPECT_THAT(refusal_of("[{\"a\": 1}]"), Mentions("JSON"));
  EXPECT_THAT(refusal_of(std::string(99, '\2')), Mentions("binary"));
  EXPECT_THAT(refusal_of(start + "\0,1,2\n"s), Mentions("line 4", "zero byte"));
  EXPECT_THAT(refusal_of(gzip(start).substr(0, 20)), Mentions("gzip", "incomplete"));
}

TEST(Forms, LimitsAreEnforced) {
  EXPECT_THAT(refusal_of(join(Names(100'001, "1"), ",")), Mentions("100000 columns"));
  EXPECT_THAT(refusal_of("a,y\n1,2\n" + std::string(1'000'001, 'x') + ",3\n"),
              Mentions("line 3", "limit"));
  const testing::Scratch scratch;
  support::File(scratch / "sparse", support::File::Mode::kReplace).truncate(4'000'000'001);
  EXPECT_THAT(refusal([&] { read_bytes(scratch / "sparse"); }), Mentions("4.0 GB"));
}

TEST(Forms, PackedNumbersNeedARowToo) {
  EXPECT_THAT(refusal([] { read(pack_numbers({"a", "y"}, {})); }), Mentions("no rows"));
}

TEST(Forms, FingerprintFollowsTheContent) {
  EXPECT_EQ(read("a,y\n1,2\n").fingerprint(), read(gzip("a,y\r\n1,2\r\n")).fingerprint());
  EXPECT_NE(read("a,y\n1,2\n").fingerprint(), read("a,y\n1,3\n").fingerprint());
  EXPECT_NE(read(pack_numbers({"a"}, {1})).fingerprint(),
            read(pack_numbers({"a"}, {2})).fingerprint());
}

}  // namespace
}  // namespace hfhr::features
