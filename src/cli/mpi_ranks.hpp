#pragma once

#include <memory>

#include "fitting/ranks.hpp"

namespace hfhr::cli {

/// The ranks of the job, or null if the program runs alone. MPI is started only under a launcher,
/// so that it costs a plain run nothing.
std::unique_ptr<fitting::Ranks> join_ranks();

}  // namespace hfhr::cli
