#pragma once

// Ways in which a table can make a model's held-out scores a lie.

#include <string>
#include <vector>

#include "features/encoding.hpp"

namespace hfhr::features {

/// Columns that give the target away.
Notes find_leaks(const table::Table& table, const Problem& problem, const Encoding& encoding);

/// Whether the rows are in the order of time, so that a random split has the model fill in gaps
/// where it will have to forecast.
Notes find_time_order(const table::Table& table, const Problem& problem, const Encoding& encoding);

}  // namespace hfhr::features
