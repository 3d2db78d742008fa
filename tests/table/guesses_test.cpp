// Each guess that a line is not data: a table where it is right, and one where it would be wrong.

#include <fmt/format.h>

#include "tests/table/helpers.hpp"

namespace hfhr::features {
namespace {

std::string towns(int rows = 12) {
  return lines("town,size,y", rows, [](int i) {
    return fmt::format("{},{}.5,{}", Names{"Oslo", "New York"}[i % 2], i, i * i);
  });
}

std::string numbers(const std::string& header) {
  return lines(header, 12, [](int i) { return fmt::format("{}.5,{},{}.25", i, i % 5, i * i); });
}

std::string answers(const std::string& second_line) {
  return lines("Q1,Q2,Q3\n" + second_line, 30, [](int i) {
    return fmt::format("{},{},{}", Names{"bus", "bicycle", "car"}[i % 3],
                       Names{"Agree", "Neither agree nor disagree"}[i / 3 % 2],
                       i % 4 == 0 ? "Yes" : "No");
  });
}

void expect_undone(const std::string& text, const std::string& line, ReadOptions options = {}) {
  const Table guessed = read(text, options);
  EXPECT_THAT(join(guessed.notices()), Mentions("--keep-lines " + line + '.')) << text;
  options.keep_lines = line;
  const Table kept = read(text, options);
  EXPECT_EQ(kept.rows(), guessed.rows() + 1) << text;
  EXPECT_THAT(join(kept.notices()), ::testing::Not(Mentions("--keep-lines")));
}

TEST(Guesses, ARowTakenForATitleCanBeKept) {
  expect_undone("Hong Kong,,\n" + towns().substr(towns().find('\n') + 1), "1", {.header = false});
  const std::string sparse_header = ",,y\n" + numbers("low,high,none");
  EXPECT_THAT(join(read(sparse_header).notices()), Mentions("--keep-lines 1."));
  EXPECT_EQ(read(sparse_header, {.keep_lines = "1"}).names()[2], "y");
}

TEST(Guesses, ARowTakenForUnitsOrQuestionsCanBeKept) {
  expect_undone(numbers("a,b,y\nrefused,refused,refused"), "2");
  expect_undone(answers("tram?,Agree somewhat?,Maybe"), "2");
}

TEST(Guesses, ARowTakenForATotalARepeatedHeaderOrACommentCanBeKept) {
  expect_undone(towns() + "Total,3.5,7\n", "14");
  expect_undone(towns() + "town,size,y\nOslo,1,2\n", "14");
  expect_undone(towns() + "# 2 pencil,3.5,7\nOslo,1,2\n", "14");
  EXPECT_EQ(read(towns() + "Total,1,2\nTotal,3,4\n").rows(), 14);
}

TEST(Guesses, NotesThatASpreadsheetPaddedAreSkipped) {
  for (const std::string& text :
       {towns() + ",,\nFrom the survey of 2024,,\n", towns() + "Total,1,9\n,,\nNotes,,\n",
        towns() + ",,\nNotes,,\n* Estimated,,\n", towns() + "Source: a; b,,\nDraft,,\n,,\n",
        towns() + "Total,,9\n,,\n,Sizes are rounded,\n", numbers("a,b,y") + "From a survey,,\n",
        numbers("a,b,y") + "\nNotes,,\n1) Rounded,,\n"}) {
    EXPECT_EQ(read(text).rows(), 12) << text;
  }
  expect_undone(towns() + "Washington: DC,,\n", "14");
}

TEST(Guesses, ALastRowWithMissingCellsIsNoNote) {
  for (const std::string& text :
       {towns(11) + "Hong Kong,,\n", towns(9) + ",,\nHong Kong,,\nOslo,1,2\n",
        towns(10) + ",,\nOslo,,\n"})
    EXPECT_EQ(read(text).rows(), 12) << text;
  for (const char* cell : {"< 3", "12 kg", "not detected", "no answer", "Mar 2024"})
    EXPECT_EQ(read(numbers("a,b,y") + cell + ",,\n", {.missing = {"no answer"}}).rows(), 13)
        << cell;
  EXPECT_EQ(read("town,y\nNew York,\n\nHong Kong,\n\nSan Jose,\n", {}, {"town", "y"}).rows(), 3);
}

TEST(Guesses, QuestionsAboveAnswersAreLabels) {
  const std::string codes =
      R"("{""ImportId"":""QID1""}","{""ImportId"":""QID2""}","{""ImportId"":""QID3""}")";
  for (const std::string& labels :
       Names{"How?,Is it cheap?,Again?",
             "Your usual way of getting to work,Price,I would take it again",
             "Way,Price,Again\n" + codes}) {
    const Fitted fitted(answers(labels), {"Q3"});
    EXPECT_EQ(fitted.problem.response.classes, (Names{"No", "Yes"})) << labels;
    EXPECT_THAT(join(fitted.table.notices()), Mentions("labels", "line 2"));
  }
  EXPECT_EQ(read("Q1,Q2,Q3\nWay,Price,Again\n" + codes + "\nbus,Agree,No\n", {}, {"Q1", "Q2", "Q3"})
                .rows(),
            1);
}

TEST(Guesses, RareAnswersInTheFirstRowAreKept) {
  for (const char* first :
       {"motorcycle,Strongly agree,Maybe", "a horse that my aunt lends me,Agree,No"})
    EXPECT_EQ(read(answers(first)).rows(), 31) << first;
  EXPECT_EQ(read(lines("one,other,same", 12,
                       [](int i) { return fmt::format("Why {}?,How {}?,{}", i, i, i % 2 == 0); }),
                 {.header = true})
                .rows(),
            12);
}

TEST(Guesses, TwoHeaderRowsAreJoinedUnderACellThatSpansColumns) {
  const Table table = read(numbers("Inputs,,Output\na,b,y"));
  EXPECT_EQ(table.names(), (Names{"a", "b", "y"}));
  EXPECT_EQ(table.rows(), 12);
  EXPECT_EQ(table.find_column("Output", "`--target`"), 2);
  EXPECT_THAT(refusal([&] { table.find_column("Inputs", "`--drop`"); }), Mentions("no column"));
  EXPECT_EQ(read(numbers("Inputs,,y\na,b,")).names(), (Names{"a", "b", "y"}));
  EXPECT_EQ(read("Left,,Right,,y,\nlow,high,low,high,,z\n1,2,3,4,5,6\n2,3,4,5,6,7\n").names(),
            (Names{"Left low", "Left high", "Right low", "Right high", "y", "z"}));
  EXPECT_EQ(read(numbers("In,In,Out\na,b,y")).find_column("y", "`--target`"), 2);
}

TEST(Guesses, UnitsUnderAnUnnamedColumnCanBeToldFromNames) {
  const std::string text = numbers("mass,,y\nkg,m,s");
  EXPECT_THAT(join(read(text).notices()), Mentions("lines 1 and 2", "--skip-lines"));
  EXPECT_EQ(read(text, {.skip_lines = "2"}).names(), (Names{"mass", "column2", "y"}));
  EXPECT_EQ(read(numbers(",b,y\nday,m,s")).names()[1], "b");
}

TEST(Guesses, AModelThatReadCellsAsShownKeepsItsNames) {
  EXPECT_EQ(read(numbers("Inputs,,Output\na,b,y"), {.sheet_cells = SheetCells::kShown}).names()[2],
            "Output");
}

}  // namespace
}  // namespace hfhr::features
