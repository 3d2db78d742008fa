#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <vector>

#include "features/encoding.hpp"

namespace hfhr::features {

/// Gives a key for each row's cell in a column, which is equal for equal cells.
using CellKeys = std::function<std::vector<std::uint64_t>(std::size_t column)>;

/// For each row, the first row that it is a copy of, or itself. Empty if there are no copies.
/// Rows that are alike by chance, as in a table of few distinct values, are not copies.
std::vector<std::size_t> find_copies(std::size_t columns, const CellKeys& keys_of);

/// Puts rows that are copies of each other in one group, so that no split parts them, and says so.
/// Only the target and the columns that are used count. It does nothing if the user gave groups.
void group_copies(const table::Table& table, Problem& problem);

/// Makes a group of each set of rows that share all inputs and not their target, if most rows stand
/// in such sets and those are not alike by chance. It does nothing if there are groups already.
void group_replicates(const table::Table& table, Problem& problem);

/// How many of `test` are copies of rows of `train`.
std::size_t count_repeated(const Dataset& train, const Dataset& test);

}  // namespace hfhr::features
