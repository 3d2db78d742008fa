#include "cli/mpi_ranks.hpp"

#include <algorithm>
#include <cstdlib>

#include "support/wording.hpp"

#ifdef HFHR_WITH_MPI
#include <mpi.h>

#include <chrono>
#include <thread>

#include "support/machine.hpp"
#include "support/stopwatch.hpp"
#endif

namespace hfhr::cli {
namespace {

long number_in(const char* variable) {
  const char* value = std::getenv(variable);
  return value != nullptr ? std::strtol(value, nullptr, 10) : 0;
}

// Slurm sets its own variables also where it offers MPI no way to start, as in an interactive
// shell.
long launched_processes() {
  const bool has_pmi = std::getenv("PMI_RANK") != nullptr || std::getenv("PMIX_RANK") != nullptr;
  if (const long size = std::max(number_in("OMPI_COMM_WORLD_SIZE"), number_in("PMI_SIZE"));
      size > 0)
    return size;
  return has_pmi ? number_in("SLURM_STEP_NUM_TASKS") : 1;
}

#ifdef HFHR_WITH_MPI

// MPI's own waits spin, which would take the cores that rank 0 needs for scoring.
void wait_for(MPI_Request request) {
  const support::Stopwatch stopwatch;
  for (int done = 0; MPI_Test(&request, &done, MPI_STATUS_IGNORE), done == 0;) {
    if (stopwatch.seconds() > 2e-4) std::this_thread::sleep_for(std::chrono::microseconds(50));
  }
}

class MpiRanks : public fitting::Ranks {
 public:
  MpiRanks() {
    int provided = 0;
    MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
    MPI_Comm_size(MPI_COMM_WORLD, &size_);
    MPI_Comm machine = MPI_COMM_NULL;
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
    MPI_Comm_size(machine, &neighbours_);
    MPI_Comm_free(&machine);
  }
  ~MpiRanks() override { MPI_Finalize(); }

  std::size_t rank() const override { return static_cast<std::size_t>(rank_); }
  std::size_t size() const override { return static_cast<std::size_t>(size_); }
  std::size_t cores() const override {
    const std::size_t fair_share =
        std::thread::hardware_concurrency() / static_cast<std::size_t>(neighbours_);
    return std::clamp<std::size_t>(fair_share, 1, support::available_cores());
  }

  void broadcast(std::string& bytes) override {
    std::uint64_t length = bytes.size();
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Ibcast(&length, 1, MPI_UINT64_T, 0, MPI_COMM_WORLD, &request);
    wait_for(request);
    bytes.resize(length);
    for_each_piece(0, length, [&](std::size_t at, int count) {
      MPI_Bcast(&bytes[at], count, MPI_BYTE, 0, MPI_COMM_WORLD);
    });
  }

  std::string gather(const std::string& bytes) override {
    const std::uint64_t length = bytes.size();
    std::vector<std::uint64_t> lengths(size());
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Igather(&length, 1, MPI_UINT64_T, lengths.data(), 1, MPI_UINT64_T, 0, MPI_COMM_WORLD,
                &request);
    wait_for(request);
    if (rank_ > 0) {
      for_each_piece(0, length, [&](std::size_t at, int count) {
        MPI_Send(&bytes[at], count, MPI_BYTE, 0, 0, MPI_COMM_WORLD);
      });
      return {};
    }
    std::string all = bytes;
    for (int from = 1; from < size_; ++from) {
      const std::size_t start = all.size();
      all.resize(start + lengths[static_cast<std::size_t>(from)]);
      for_each_piece(start, all.size(), [&](std::size_t at, int count) {
        MPI_Recv(&all[at], count, MPI_BYTE, from, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
      });
    }
    return all;
  }

 private:
  // MPI counts bytes in an int.
  template <class Action>
  static void for_each_piece(std::size_t start, std::size_t end, Action action) {
    constexpr std::size_t kPiece = 1 << 30;
    for (std::size_t at = start; at < end; at += kPiece)
      action(at, static_cast<int>(std::min(kPiece, end - at)));
  }

  int rank_ = 0;
  int size_ = 1;
  int neighbours_ = 1;
};

#endif

}  // namespace

bool repeats_rank_0() {
  const char* program = std::getenv("OMPI_COMMAND");
  return program != nullptr && std::string_view(program) == "hfhr" &&
         number_in("OMPI_COMM_WORLD_RANK") > 0 && number_in("OMPI_NUM_APP_CTX") <= 1;
}

std::unique_ptr<fitting::Ranks> join_ranks() {
  const long launched = launched_processes();
  if (launched <= 1) return nullptr;
#ifdef HFHR_WITH_MPI
  auto ranks = std::make_unique<MpiRanks>();
  if (static_cast<long>(ranks->size()) == launched) return ranks;
  throw input_error(
      "the launcher started {} processes, but MPI found {}. Use the launcher of the "
      "MPI that hfhr was built with, or give --no-mpi to let each process work alone.",
      launched, ranks->size());
#else
  throw input_error(
      "this hfhr was built without MPI. Give --no-mpi to let each process work alone, or build it "
      "again with MPI installed.");
#endif
}

bool all_agree(fitting::Ranks& ranks, const std::string& task) {
  std::string first = task;
  ranks.broadcast(first);
  std::string dissent = ranks.gather(task == first ? "" : "!");
  ranks.broadcast(dissent);
  return dissent.empty();
}

}  // namespace hfhr::cli
