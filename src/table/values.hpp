#pragma once

#include <cstddef>
#include <string_view>
#include <vector>

#include "table/date.hpp"
#include "table/table.hpp"

namespace hfhr::table {

enum class ColumnKind { kNumber, kCategory, kDate };

/// More distinct values than this are measurements rather than codes.
inline constexpr std::size_t kManyValues = 20;

/// What some rows of a column hold. Numbers or dates with a few slips among them are not taken
/// for categories: that throws InputError, which ends with `remedy` if the values are few
/// enough to serve as labels.
ColumnKind detect_kind(const Table& table, std::size_t column, const std::vector<std::size_t>& rows,
                       const Message& remedy);

/// NaN if the cell is missing. Throws InputError if it is text.
double number_at(const Table& table, std::size_t row, std::size_t column);

/// In days since 1970, or NaN if the cell is missing. `order` serves if the column shows none of
/// its own. Throws InputError if the cell is no date, or could be either of two.
double date_at(const Table& table, std::size_t row, std::size_t column, DateOrder order);

}  // namespace hfhr::table
