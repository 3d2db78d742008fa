#pragma once

// Ways in which a table can make a model's held-out scores a lie.

#include <string>
#include <vector>

#include "features/encoding.hpp"

namespace hfhr::features {

/// Columns that give the target away.
Notes find_leaks(const table::Table& table, const Problem& problem, const Encoding& encoding);

/// Whether the target is an angle or a time of day whose rows lie on both sides of its seam.
Notes find_wrapping(const table::Table& table, const Problem& problem);

/// Whether the training rows that a model is far off on have something in common. Heavy tails let
/// it pass over a whole segment, and its scores hardly show that.
Notes find_missed_rows(const table::Table& table, const Encoding& encoding, const RowList& rows,
                       const std::vector<bool>& is_missed);

/// Whether the rows are in the order of time, so that a random split has the model fill in gaps
/// where it will have to forecast.
Notes find_time_order(const table::Table& table, const Problem& problem, const Encoding& encoding);

}  // namespace hfhr::features
