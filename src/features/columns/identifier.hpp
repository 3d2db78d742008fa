#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "table/column_view.hpp"

namespace hfhr::features {

enum class Identifier : std::uint8_t { kNo, kPerhaps, kYes };

/// Whether a column of numbers only identifies rows. It takes both a telling name and distinct
/// whole numbers to be sure.
Identifier judge_identifier(const table::ColumnView& cells, const table::RowList& rows);

}  // namespace hfhr::features
