// Tables as loggers, surveys, laboratories and statistical offices export them.

#include <fmt/format.h>

#include <cmath>
#include <functional>

#include "table/cells.hpp"
#include "tests/table/helpers.hpp"

namespace hfhr::features {
namespace {

using ::testing::Contains;
using CellOfRow = std::function<std::string(int)>;

std::string with_column(const CellOfRow& cell, const std::string& name = "x") {
  return lines(name + ",z,y", 60,
               [&](int i) { return fmt::format("{},{}.5,{}.25", cell(i), i % 7, i * i % 61); });
}

std::string with_target(const CellOfRow& cell) {
  return lines("z,y", 60, [&](int i) { return fmt::format("{}.5,{}", i % 7, cell(i)); });
}

double value_in(const Fitted& fitted, std::size_t row) {
  return fitted.problem.columns[0]->values_in({fitted.table, 0}, {row})[0];
}

CellOfRow mostly_numbers(const std::string& odd) {
  return [=](int i) { return i % 10 == 3 ? odd : fmt::format("{}.5", i); };
}

TEST(Exports, MarksAmongNumbersAreReadAndNamed) {
  for (const auto& [cell, value] : std::vector<std::pair<std::string, double>>{{"<0.5", 0.25},
                                                                               {"< 3", 1.5},
                                                                               {"≤1", 0.5},
                                                                               {">100", 100},
                                                                               {"12.3 p", 12.3},
                                                                               {"12.3J", 12.3},
                                                                               {"12.3†", 12.3},
                                                                               {"-4 ep", -4}}) {
    const Fitted fitted(with_column(mostly_numbers(cell)));
    EXPECT_EQ(value_in(fitted, 3), value) << cell;
    EXPECT_THAT(sentences(fitted.problem.notices), Contains(Mentions(cell, "6 cells")));
    EXPECT_EQ(Fitted(with_target(mostly_numbers(cell))).data.observed[3], value);
    const Fitted plain(with_column(mostly_numbers("1")));
    EXPECT_EQ(plain.apply("x,z\n" + cell + ",1\n").x,
              plain.apply(fmt::format("x,z\n{},1\n", value)).x);
  }
}

TEST(Exports, MultipliersUnitsAndPowersAreNoFlags) {
  for (const char* cell :
       {"1.2k", "3M", "2b", "4 bn", "12 kg", "10³", "1-2", "3.5 DR", "61 in", "5 (k)", "12 N"}) {
    const std::string message = refusal_of(with_column(mostly_numbers(cell)));
    EXPECT_THAT(message, Mentions("line 5", cell, "--missing"));
    EXPECT_THAT(message, ::testing::Not(Mentions("--categorical")));
    EXPECT_TRUE(std::isnan(value_in(
        Fitted(with_column(mostly_numbers(cell)), {.target = "y", .missing = {cell}}), 3)));
  }
  const Fitted bands(with_column([](int i) { return Names{"<5", "5", "6", ">6"}[i % 4]; }));
  EXPECT_EQ(bands.first_column()["levels"].size(), 4);
}

TEST(Exports, CodesForMissingValuesAreFoundInFeaturesTargetsAndNewRows) {
  for (const std::string code :
       {"-9999", "-999.0", "999", "9999.9", "-99", "-7999", "-32768", "1e30", "..", "ND"}) {
    SCOPED_TRACE(code);
    const Fitted fitted(with_column(mostly_numbers(code)));
    EXPECT_EQ(fitted.data.x, Fitted(with_column(mostly_numbers(""))).data.x);
    EXPECT_EQ(fitted.apply("x,z\n" + code + ",1\n").x, fitted.apply("x,z\n,1\n").x);
    const Fitted target(with_target(mostly_numbers(code)));
    EXPECT_EQ(target.data.size(), 54);
    EXPECT_TRUE(std::isnan(target.apply("z,y\n1," + code + "\n").observed[0]));
    EXPECT_EQ(
        Fitted(with_column(mostly_numbers("1"))).apply("x,z\n" + code + ",1\n").unknown.size(), 1);
  }
}

TEST(Exports, ANumberThatCouldBeTrueIsKept) {
  EXPECT_EQ(value_in(Fitted(with_column(mostly_numbers("99"))), 3), 99);
  EXPECT_EQ(value_in(Fitted(with_column([](int i) {
                       return i % 4 == 3 ? "999" : std::to_string(119 + 50 * (i % 4));
                     })),
                     3),
            999);
  EXPECT_EQ(
      value_in(Fitted(with_column(mostly_numbers("-9999")), {.target = "y", .numeric = {"x"}}), 3),
      -9999);
}

TEST(Exports, GivenMarksHoldForLabelsAndForNewRows) {
  const Fitted fitted(with_column(mostly_numbers("-1.0")),
                      {.target = "y", .missing = {"refused,-1"}});
  EXPECT_TRUE(fitted.encoding.columns[0]->missing_indicator);
  EXPECT_EQ(fitted.apply("x,z\n-1,1\nRefused,1\n").x, fitted.apply("x,z\n,1\n,1\n").x);
  const Fitted labels(with_column([](int i) {
                        return Names{"a", "b", "refused"}[i % 3];
                      }),
                      {.target = "y", .missing = {"refused"}});
  EXPECT_EQ(labels.first_column()["levels"].get<Names>(), (Names{"a", "b"}));
}

TEST(Exports, MonthsAndQuartersAreDatesInTheirUsualSpellings) {
  const Names months{"Jan", "Apr", "Jul", "Oct"};
  const auto spelled = [&](const char* form) {
    return with_column([&](int i) {
      return fmt::format(fmt::runtime(form), fmt::arg("y", 2001 + i / 4), fmt::arg("s", 1 + i / 4),
                         fmt::arg("m", 1 + 3 * (i % 4)), fmt::arg("q", 1 + i % 4),
                         fmt::arg("n", months[i % 4]));
    });
  };
  const Fitted iso(spelled("{y}-{m:02}-01"));
  for (const char* form :
       {"{m:02}/{y}", "{m}/{y}", "{m:02}.{y}", "{y}/{m:02}", "{y}M{m:02}", "{y}m{m}", "{y}{m:02}",
        "{y}Q{q}", "{y}-Q{q}", "{y} Q{q}", "Q{q} {y}", "{q}Q{s:02}", "{n}-{s:02}", "{y} {n}",
        "{y}年{m}月", "01/{m:02}/{y}", "{m:02}/01/{y}", "{y}{m:02}0100"}) {
    const Fitted other(spelled(form));
    EXPECT_EQ(other.data.x, iso.data.x) << form;
    EXPECT_EQ(other.apply(spelled(form)).x, iso.data.x) << form;
  }
  EXPECT_EQ(parse_period("2021-W01"), parse_date("2021-01-04").day_first);
  EXPECT_EQ(parse_period("2020W53"), parse_date("2020-12-28").day_first);
  EXPECT_EQ(parse_period("2020H2"), parse_date("2020-07-01").day_first);
  EXPECT_EQ(Fitted(spelled("{y}{m:02}"), {.target = "y", .numeric = {"x"}}).first_column()["kind"],
            "number");
  EXPECT_EQ(
      Fitted(with_column([](int i) { return std::to_string(200'101 + i); })).first_column()["kind"],
      "number");
}

TEST(Exports, AnOptionSettlesTheOrderOfDayAndMonth) {
  const std::string text =
      with_column([](int i) { return fmt::format("{}/{}/2020", 2 + i % 5, 3 + i % 7); });
  EXPECT_THAT(refusal_of(text), Mentions("line 2", "--date-order day-first"));
  const Fitted fitted(text, {.target = "y", .date_order = "month-first"});
  EXPECT_EQ(fitted.first_column()["least"].get<double>(), parse_date("2020-02-03").day_first);
  EXPECT_EQ(fitted.apply("x,z\n3/4/2020,1\n").x, fitted.apply("x,z\n2020-03-04,1\n").x);
}

TEST(Exports, DurationsAreSeconds) {
  for (const auto& [text, seconds] :
       std::vector<std::pair<std::string, double>>{{"4:00:45", 14445},
                                                   {"36:10:00", 130200},
                                                   {"1:23.5", 83.5},
                                                   {"PT1H30M", 5400},
                                                   {"1h 30m", 5400},
                                                   {"90 min", 5400},
                                                   {"1 day, 0:00:05", 86405},
                                                   {"0 days 00:01:00", 60},
                                                   {"-0:00:10", -10},
                                                   {"-1 day, 23:00:00", -3600},
                                                   {"-1 days +23:00:00", -3600},
                                                   {"3:15 pm", 54900},
                                                   {"3:15:00 PM", 54900}})
    EXPECT_EQ(parse_duration(text), seconds) << text;
  for (const char* text : {"5m", "P1M", "1:99", "4", "h", ":30", "1:2:3:4"})
    EXPECT_FALSE(parse_duration(text)) << text;
  const auto clock = [](int i) { return fmt::format("{}:{:02}:05", i, i); };
  const Fitted target(with_target(clock));
  EXPECT_EQ(target.data.observed[2], 2 * 3660 + 5);
  EXPECT_EQ(target.apply("z,y\n1,0:01:00\n").observed[0], 60);
  EXPECT_EQ(value_in(Fitted(with_column(clock)), 30), 30 * 3660 + 5);
  EXPECT_THAT(refusal_of(with_target(
                  [](int i) { return fmt::format("1:{:02}{}", i, i % 2 == 0 ? "" : ":30"); })),
              Mentions("h:mm:ss"));
}

TEST(Exports, TimesOfTwoPartsAreNotComparedWithFullOnes) {
  const Fitted full(with_column([](int i) { return fmt::format("{}:30:00", i); }));
  EXPECT_THAT(refusal([&] { full.apply("x,z\n35:30,1\n"); }), Mentions("line 2", "h:mm:ss"));
  const Fitted bare(with_column([](int i) { return fmt::format("{}:30", i); }));
  EXPECT_THAT(refusal([&] { bare.apply("x,z\n35:30:00,1\n"); }), Mentions("line 2", "two parts"));
  const Fitted both(
      with_column([](int i) { return fmt::format("{}{:02}:30", i < 9 ? "1:" : "", i); }));
  EXPECT_EQ(both.apply("x,z\n1:02:00,1\n").x, both.apply("x,z\n62:00,1\n").x);
}

TEST(Exports, ShortYearsThatStandFirstAreNotTakenForDays) {
  const std::string text = with_column(
      [](int i) { return fmt::format("{}-{:02}-{:02}", 20 + i / 20, 1 + i % 12, 1 + i % 28); });
  EXPECT_THAT(refusal_of(text), Mentions("year first", "--date-order day-first"));
  EXPECT_EQ(Fitted(text, {.target = "y", .date_order = "day-first"})
                .first_column()["least"]
                .get<double>(),
            parse_date("2001-01-20").day_first);
  const Fitted usual(with_column(
      [](int i) { return fmt::format("{:02}-{:02}-{}", 1 + i % 28, 1 + i % 12, 26 + i / 20); }));
  EXPECT_EQ(usual.first_column()["least"].get<double>(), parse_date("2026-01-01").day_first);
}

TEST(Exports, AListOfMarksIsNoNumberWithADecimalComma) {
  const std::string text = with_column([](int i) { return std::to_string(i % 10); });
  EXPECT_THAT(sentences(Fitted(text, {.target = "y", .missing = {"8,9"}}).problem.notices),
              Contains("--missing matches 12 cells."));
  EXPECT_THAT(refusal_of(text, {.target = "y", .missing = {"-99,9"}}), Mentions("-99.9"));
}

TEST(Exports, AColumnThatIsSaidToBeNumericIsNeverDropped) {
  const std::string text =
      with_column([](int i) { return fmt::format("{}{}.5", i % 3 == 2 ? "E" : "", i); });
  EXPECT_THAT(sentences(Fitted(text).encoding.notices), Contains(Mentions("Dropped 'x'", "'E")));
  EXPECT_THAT(refusal_of(text, {.target = "y", .numeric = {"x"}}), Mentions("line 7", "'E5.5'"));
}

TEST(Exports, TabsAreTheDelimiterThoughEveryRowHasASpace) {
  for (const char* header : {"time\ty\twind speed", "time\ty\twind"}) {
    for (const char* cell : {"2024-01-05 10:00:00", "Room 12"}) {
      const Table table =
          read(lines(header, 400, [&](int i) { return fmt::format("{}\t{}.5\t3", cell, i); }));
      EXPECT_EQ(table.names().size(), 3);
      EXPECT_EQ(table.cell(0, 0), cell);
    }
  }
  EXPECT_EQ(
      read("18.0  8  307.0\t\"a b\"\n15.0  6  350.0\t\"c\"\n16.0  4  30.0\t\"d\"\n").names().size(),
      4);
}

TEST(Exports, LabelsMayStartWithADigitAndALoggerMayHaveEightColumns) {
  const auto row = [](int i) { return fmt::format("{0},{0}.5,1,2,3,4,5,6", i); };
  const Table table = read(lines(
      "TOA5,Hill,CR1000,17,Std.32,CPU:a.CR1,5001,Hourly\na,b,c,d,e,f,g,h\n10^3/uL,2. Why?,,,,,,",
      20, row));
  EXPECT_EQ(table.names()[0], "a");
  EXPECT_EQ(table.rows(), 20);
}

TEST(Exports, PaddedCodesAreCategoriesAndDoubtfulOnesGetAHint) {
  const auto padded = [](int i) { return fmt::format("{:05}", 1500 + 997 * (i % 12)); };
  EXPECT_EQ(Fitted(with_column(padded)).first_column()["levels"][0], "01500");
  EXPECT_EQ(Fitted(with_column(padded), {.target = "y", .numeric = {"x"}}).first_column()["kind"],
            "number");
  const Fitted unpadded(
      with_column([](int i) { return std::to_string(10'000 + i % 12); }, "Zip code"));
  EXPECT_THAT(sentences(unpadded.problem.notices), Contains(Mentions("--categorical 'Zip code'")));
}

TEST(Exports, ADroppedColumnIsGivenItsTrueReason) {
  for (const auto& [form, reason] :
       std::vector<std::pair<std::string, std::string>>{{"we liked room number {}", "free text"},
                                                        {"case-{}", "an identifier"},
                                                        {"{0} to {0}", "no numbers or dates"}}) {
    const Fitted fitted(
        with_column([&text = form](int i) { return fmt::format(fmt::runtime(text), i); }));
    EXPECT_THAT(sentences(fitted.encoding.notices), Contains(Mentions("Dropped 'x'", reason)));
  }
}

TEST(Exports, LabelsMatchWithoutTheirFullStop) {
  const Fitted fitted(with_target([](int i) { return i % 2 == 0 ? "<=50K" : ">50K"; }));
  EXPECT_EQ(fitted.apply("z,y\n1,>50K.\n2,<=50K.\n").observed, (std::vector<double>{1, 0}));
  EXPECT_THAT(sentences(fitted.apply("z,y\n1,rich\n").notices),
              Contains(Mentions("'rich'", "'>50K'")));
}

TEST(Exports, ABackslashIsPlainTextInStandardCsv) {
  const Table table = read("a,b\n\"{\"\"t\"\": \"\"x\\\"\",y\"\"}\",1\n\"C:\\dir\\\",2\n");
  EXPECT_EQ(table.cell(0, 0), R"({"t": "x\",y"})");
  EXPECT_EQ(table.cell(1, 0), R"(C:\dir\)");
}

TEST(Exports, LinesAreSkippedAsAskedAndKeepTheirNumbers) {
  const Table table = read("made,by,hand\nx,z,y\n0,0,0\n1,2,3\n4,5,6\n", {.skip_lines = "1,3"});
  EXPECT_EQ(table.names()[0], "x");
  EXPECT_EQ(table.place(0), "line 4");
  EXPECT_EQ(read("x\n1\n2\n3\n4\n", {.skip_lines = "3-4"}).rows(), 2);
  EXPECT_THAT(refusal([] { read("x\n1\n", {.skip_lines = "3-1"}); }),
              Mentions("--skip-lines", "1-3,5"));
}

TEST(Exports, ASlipInTheFirstRowIsNoRowOfUnits) {
  const auto cell = [](int i) { return i == 0 ? "abc" : std::to_string(i); };
  EXPECT_THAT(refusal_of(with_target(cell)), Mentions("line 2", "'abc'", "--skip-lines 2"));
  EXPECT_THAT(sentences(Fitted(with_column(cell)).problem.notices),
              Contains(Mentions("1 cell as missing", "'abc'", "line 2")));
}

}  // namespace
}  // namespace hfhr::features
