#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "table/table.hpp"

namespace hfhr::features {

enum class Identifier : std::uint8_t { kNo, kPerhaps, kYes };

/// Whether a column of numbers only identifies rows. It takes both a telling name and distinct
/// whole numbers to be sure.
Identifier judge_identifier(const table::Table& table, std::size_t column,
                            const std::vector<std::size_t>& rows);

}  // namespace hfhr::features
