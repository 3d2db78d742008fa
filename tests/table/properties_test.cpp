#include <fmt/format.h>
#include <rapidcheck.h>

#include <algorithm>
#include <cmath>
#include <set>
#include <sstream>

#include "features/split.hpp"
#include "table/words.hpp"
#include "tests/table/helpers.hpp"

namespace hfhr::features {
namespace {

/// Like rc::check, but with a fixed seed, so that a failure repeats.
template <typename Property>
void check(Property property) {
  rc::detail::TestParams parameters;
  parameters.seed = 1;
  parameters.maxSuccess = 300;
  const rc::detail::TestResult result =
      rc::detail::checkTestable(property, rc::detail::TestMetadata{}, parameters);
  std::ostringstream message;
  rc::detail::printResultMessage(result, message);
  EXPECT_TRUE(result.template is<rc::detail::SuccessResult>()) << message.str();
}

template <typename Number>
Number between(Number least, Number most) {
  return *rc::gen::resize(rc::kNominalSize, rc::gen::inRange<Number>(least, most + 1));
}

std::string one_of(const Names& choices) {
  return choices[between<std::size_t>(0, choices.size() - 1)];
}

TEST(Properties, QuotedCellsReadBackExactly) {
  check([] {
    const std::string delimiter = one_of({",", ";", "\t", "|", " "});
    Grid cells(between<std::size_t>(1, 6), Names(between<std::size_t>(2, 4)));
    Grid written = cells;
    for (std::size_t row = 0; row < cells.size(); ++row) {
      for (std::size_t column = 0; column < cells[0].size(); ++column) {
        std::string inside;
        for (int left = between(0, 5); left > 0; --left)
          inside += one_of({",", ";", "\t", " ", "\n", "\"", "'", "#", "é", "1"});
        cells[row][column] = '<' + inside + '>';
        for (const char c : cells[row][column]) written[row][column].append(c == '"' ? 2 : 1, c);
        written[row][column] = '"' + written[row][column] + '"';
      }
    }
    const Table table = read(write(written, delimiter, one_of({"\n", "\r\n", "\r"})),
                             {.delimiter = delimiter, .header = false});
    RC_ASSERT(table.rows() == cells.size());
    for (std::size_t row = 0; row < cells.size(); ++row) {
      for (std::size_t column = 0; column < cells[0].size(); ++column) {
        RC_ASSERT(table.cell(row, column) == cells[row][column]);
      }
    }
  });
}

TEST(Properties, NumbersAreReadExactlyInAnyDetectedForm) {
  check([] {
    const std::string delimiter = one_of({",", ";", "\t", "|", "  "});
    const char decimal = delimiter == "," ? '.' : one_of({".", ","})[0];
    const auto width = between<std::size_t>(2, 5);
    Grid grid;
    if (between(0, 1) == 1) grid.emplace_back(width, "name");
    std::vector<double> last_column;
    for (int row = between(5, 20); row > 0; --row) {
      double value = 0;
      for (std::string& cell : grid.emplace_back(width)) {
        value = (2 * between(-99'999, 99'999) + 1) / 64.0;
        cell = fmt::to_string(value);
        std::ranges::replace(cell, '.', decimal);
      }
      last_column.push_back(value);
    }
    Table table = read(write(grid, delimiter));
    RC_ASSERT(table.names().size() == width);
    RC_ASSERT(define_problem(table, {std::to_string(width)}).targets == last_column);
  });
}

TEST(Properties, DamagedFilesGiveFiniteFeaturesOrAPrintableRefusal) {
  check([] {
    std::string text = lines("a,b,t,y", 8, [](int i) {
      return fmt::format("{}.5,v{},2020-01-1{},{}", i, i % 3, i, i % 2);
    });
    for (int edits = between(1, 4); edits > 0; --edits) {
      text.replace(between<std::size_t>(0, text.size() - 1), between<std::size_t>(0, 3),
                   one_of({"", ",", "\n", "\"", "\x1b", "\xff", "e99", "NA", "#", "%", "7"}));
    }
    const std::string message = refusal([&] {
      const Fitted fitted(text);
      RC_ASSERT(std::ranges::all_of(fitted.data.x, [](float x) { return std::isfinite(x); }));
      RC_ASSERT(
          encode(parse_encoding(serialise(fitted.encoding)), fitted.table, fitted.problem.rows).x ==
          fitted.data.x);
    });
    RC_ASSERT(message == tidy(message));
  });
}

TEST(Properties, SplitsPartitionTheRowsAndKeepGroupsWhole) {
  check([] {
    Problem problem{{.classes = {"a", "b", "c"}}};
    const bool grouped = between(0, 1) == 1;
    for (std::size_t i = 0, count = between<std::size_t>(24, 60); i < count; ++i) {
      problem.rows.push_back(2 * i);
      problem.targets.push_back(i < 12 ? static_cast<double>(i % 3) : between(0, 2));
      if (grouped) problem.groups.push_back(i < 12 ? i : between<std::size_t>(0, 11));
    }
    const auto seed = between<std::uint64_t>(0, 1000);
    std::vector<Split> splits = make_folds(problem, between<std::size_t>(2, 12), seed);
    std::multiset<std::size_t> held;
    for (const Split& fold : splits) held.insert(fold.test.begin(), fold.test.end());
    RC_ASSERT(std::ranges::equal(held, problem.rows));

    splits.push_back(hold_out(problem, between(1, 99) / 100.0, seed));
    for (const Split& split : splits) {
      std::vector<std::size_t> merged;
      std::ranges::merge(split.train, split.test, std::back_inserter(merged));
      RC_ASSERT(merged == problem.rows);
      RC_ASSERT(!split.test.empty());
      if (!grouped) continue;
      std::set<std::size_t> held_groups;
      for (const std::size_t row : split.test) held_groups.insert(problem.groups[row / 2]);
      for (const std::size_t row : split.train)
        RC_ASSERT(!held_groups.contains(problem.groups[row / 2]));
    }
  });
}

}  // namespace
}  // namespace hfhr::features
