#include <gmock/gmock.h>

#include "hfhr/error.hpp"
#include "support/cgroup.hpp"
#include "support/files.hpp"
#include "support/machine.hpp"
#include "support/text.hpp"
#include "support/thread_pool.hpp"
#include "tests/support/monte_carlo.hpp"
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
  EXPECT_EQ(std::distance(std::filesystem::directory_iterator(scratch / ""), {}), 1);
}

TEST(File, NamesAFullDisk) {
  EXPECT_THAT([] { write_file("/dev/full", "x"); },
              ThrowsMessage<std::runtime_error>(HasSubstr("Free some disk space")));
}

TEST(Text, AnyBytesSurviveEscaping) {
  for (const std::string text : {"caf\xe9.csv", "粮 é", "\xef\x9e\x80", "\xff\x80\xc3"})
    EXPECT_EQ(restore_bytes(escape_bytes(text)), text);
  EXPECT_EQ(escape_bytes("é\xe9"), "é\uf7e9");
}

CgroupLimits limits_with(const std::vector<std::pair<std::string, std::string>>& files) {
  const testing::Scratch scratch;
  for (const auto& [name, text] : files) {
    make_folder(std::filesystem::path(scratch / name).parent_path());
    write_file(scratch / name, text);
  }
  return read_cgroup_limits(scratch / "");
}

TEST(Cgroups, TheTightestLimitOfAGroupAndItsParentsCounts) {
  const CgroupLimits second = limits_with({{"proc/self/cgroup", "0::/job/step\n"},
                                           {"sys/fs/cgroup/job/memory.max", "3000\n"},
                                           {"sys/fs/cgroup/job/cpu.max", "max 100000\n"},
                                           {"sys/fs/cgroup/job/step/memory.max", "max\n"},
                                           {"sys/fs/cgroup/job/step/cpu.max", "150000 100000\n"}});
  EXPECT_EQ(second.bytes, 3000);
  EXPECT_EQ(second.cores, 1.5);
  const CgroupLimits first =
      limits_with({{"proc/self/cgroup", "4:memory:/slurm/7\n3:cpu,cpuacct:/docker/unseen\n"},
                   {"sys/fs/cgroup/memory/slurm/7/memory.limit_in_bytes", "5000\n"},
                   {"sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", "200000\n"},
                   {"sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us", "100000\n"}});
  EXPECT_EQ(first.bytes, 5000);
  EXPECT_EQ(first.cores, 2);
  EXPECT_EQ(limits_with({}).cores, HUGE_VAL);
}

TEST(Cgroups, AFolderMayNameItsControllersInAnotherWay) {
  for (const std::string folder : {"sys/fs/cgroup/cpu,cpuacct", "sys/fs/cgroup/cpu"}) {
    const CgroupLimits limits = limits_with({{"proc/self/cgroup", "3:cpuacct,cpu:/job\n"},
                                             {"sys/fs/cgroup/cpuset/job/cpu.max", "1 1\n"},
                                             {folder + "/job/cpu.cfs_quota_us", "150000\n"},
                                             {folder + "/job/cpu.cfs_period_us", "100000\n"}});
    EXPECT_EQ(limits.cores, 1.5) << folder;
  }
}

TEST(Machine, RefusesWhatCannotFit) {
  EXPECT_THROW(require_memory(1e18, "this", ""), InputError);
  EXPECT_THROW(require_disk(".", 1e20, ""), InputError);
}

TEST(HasMean, IsNotSatisfiedByAFewWildValues) {
  std::vector<double> values(1024, 1);
  EXPECT_TRUE(testing::has_mean(values, 1));
  values[0] = values[1] = 1e6;
  EXPECT_FALSE(testing::has_mean(values, 1));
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
