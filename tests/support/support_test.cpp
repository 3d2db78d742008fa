#include <gmock/gmock.h>

#include "hfhr/error.hpp"
#include "support/files.hpp"
#include "support/machine.hpp"
#include "support/text.hpp"
#include "support/thread_pool.hpp"
#include "tests/support/scratch.hpp"

namespace hfhr::support {
namespace {

using ::testing::HasSubstr;
using ::testing::ThrowsMessage;

TEST(CsvCell, DisarmsFormulasAndLeavesNumbers) {
  for (const std::string formula : {"=1+1", "@SUM(A1)", "+cmd|x", "-2+3", "-E1"}) {
    EXPECT_EQ(csv_cell(formula), "'" + formula);
  }
  for (const std::string plain : {"-1", "+1", "-1.5e-3", "-", "a-b", ""}) {
    EXPECT_EQ(csv_cell(plain), plain);
  }
  EXPECT_EQ(csv_cell("say \"a,b\""), "\"say \"\"a,b\"\"\"");
}

TEST(Text, SuggestsOnlyNearWords) {
  EXPECT_THAT(did_you_mean("stauts", {"name", "status"}), HasSubstr("'status'"));
  EXPECT_EQ(did_you_mean("weight", {"name", "status"}), "");
}

TEST(Text, QuotesShellWords) {
  EXPECT_EQ(shell_word("a/b.csv"), "a/b.csv");
  EXPECT_EQ(shell_word("it's $x"), "'it'\\''s $x'");
}

TEST(AtomicFile, KeepsTheOldContentUntilCommitted) {
  const testing::Scratch scratch;
  write_file(scratch / "file", "old");
  {
    AtomicFile file(scratch / "file");
    file.write("new");
  }
  EXPECT_EQ(read_file(scratch / "file"), "old");
  EXPECT_FALSE(std::filesystem::exists(scratch / "file.partial"));
}

TEST(File, NamesAFullDisk) {
  EXPECT_THAT([] { write_file("/dev/full", "x"); },
              ThrowsMessage<std::runtime_error>(HasSubstr("Free some disk space")));
}

TEST(Machine, RefusesWhatCannotFit) {
  EXPECT_THROW(require_memory(1e18, "this", ""), InputError);
  EXPECT_THROW(require_disk(".", 1e20, ""), InputError);
}

TEST(ThreadPool, RunsEachTaskOnceAndPassesOnFailures) {
  ThreadPool pool(3);
  std::vector<int> runs(50);
  for (int round = 0; round < 200; ++round) {
    pool.for_each(runs.size(), [&](std::size_t i) { ++runs[i]; });
  }
  EXPECT_THAT(runs, ::testing::Each(200));
  EXPECT_THROW(pool.for_each(9, [](std::size_t) { throw InputError("x"); }), InputError);
}

}  // namespace
}  // namespace hfhr::support
