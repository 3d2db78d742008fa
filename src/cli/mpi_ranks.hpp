#pragma once

#include <memory>

#include "fitting/ranks.hpp"

namespace hfhr::cli {

/// The ranks of the job, or null if the program runs alone. MPI is started only under a launcher,
/// so that it costs a plain run nothing.
std::unique_ptr<fitting::Ranks> join_ranks();

/// Whether every rank was given the same task.
bool all_agree(fitting::Ranks& ranks, const std::string& task);

/// Whether mpirun started this very command on rank 0 too. A command that has no use for MPI then
/// leaves the work to that rank.
bool repeats_rank_0();

}  // namespace hfhr::cli
