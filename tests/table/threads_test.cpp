#include <fmt/format.h>

#include "table/cells.hpp"
#include "tests/table/helpers.hpp"

namespace hfhr::features {
namespace {

constexpr int kRows = 40'000;

std::string with_line(int at, const std::string& odd) {
  return lines("name;size;when", kRows, [&](int i) {
    return i == at ? odd : fmt::format("a rather long name {};1.{:03};01/02/2020", i, i % 1000);
  });
}

TEST(Threads, ReadWhatOneThreadReads) {
  const std::string many_lines = "\"two\n" +
                                 lines("a;1;2", 50'000, [](int) { return std::string("a;1;2"); }) +
                                 "\";1,5;13/02/2020";
  for (const std::string& odd :
       {std::string("b;2,5;13/02/2020"), std::string("# note\nb;2,5;02/13/2020"),
        std::string("name;size;when\n\n;;\nb;7,5%;"), many_lines}) {
    for (const int at : {150, kRows / 2}) {
      const std::string text = with_line(at, odd) + "Total;1,5;\n";
      const Table alone = read(text, {.decimal = ","});
      const Table shared = read(text, {.decimal = ",", .threads = 3});
      ASSERT_EQ(shared.rows(), alone.rows());
      EXPECT_EQ(shared.notices(), alone.notices());
      EXPECT_EQ(shared.column(2).date_order, alone.column(2).date_order);
      for (std::size_t row = 0; row < alone.rows(); row += 7) {
        ASSERT_EQ(shared.cell(row, 0), alone.cell(row, 0));
        ASSERT_EQ(shared.place(row), alone.place(row));
        ASSERT_EQ(shared.column(1).cells[row].is_number(), alone.column(1).cells[row].is_number());
      }
    }
  }
}

TEST(Threads, ShareWhatTheyLearnOfTheDecimalMarkAndNameTheSameBadLine) {
  EXPECT_EQ(read(with_line(kRows / 2, "b;2.5;"), {.threads = 3}).column(1).cells[1].value(), 1.001);
  EXPECT_THAT(refusal([] { read(with_line(-1, ""), {.threads = 3}).cell(0, 1); }),
              Mentions("line 2,", "--decimal"));
  EXPECT_THAT(refusal([] { read(with_line(kRows / 2, "1;2"), {.threads = 3}); }),
              Mentions("line 20002"));
}

}  // namespace
}  // namespace hfhr::features
