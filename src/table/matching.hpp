#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "table/encoding.hpp"

namespace hfhr::table {

/// Where a table has the columns that an encoding needs.
struct ColumnMatch {
  std::vector<std::size_t> columns;  ///< for each of Encoding::columns
  std::optional<std::size_t> target;
};

/// By name, or by position if either file has no header. Throws InputError naming what is missing.
ColumnMatch match_columns(const Encoding& encoding, const Table& table);

}  // namespace hfhr::table
