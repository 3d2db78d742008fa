#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "features/encoding.hpp"

namespace hfhr::features {

/// Where a table has the columns that an encoding needs.
struct ColumnMatch {
  /// For each of Encoding::columns. Only a group may be absent.
  std::vector<std::optional<std::size_t>> columns;
  Response::Columns response;
};

/// By name, or by position if either file has no header. Throws InputError naming what is missing.
ColumnMatch match_columns(const Encoding& encoding, const table::Table& table);

}  // namespace hfhr::features
