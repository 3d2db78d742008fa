#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "table/cells.hpp"
#include "table/table.hpp"
#include "table/words.hpp"

namespace hfhr::table {

using RowList = std::vector<std::size_t>;

/// More distinct values than this are measurements rather than codes.
inline constexpr std::size_t kManyValues = 20;

/// One column of a table, which must outlive this.
struct ColumnView {
  const Table& table;
  std::size_t index;
  const Column& column = table.column(index);

  std::size_t size() const { return column.cells.size(); }
  Cell operator[](std::size_t row) const { return column.cells[row]; }
  std::string text(std::size_t row) const { return table.cell(row, index); }
  const std::string& name() const { return table.names()[index]; }
  bool has_words() const { return std::ranges::any_of(column.cells, &Cell::is_word); }

  /// Equal for equal cells.
  std::uint64_t key(std::size_t row) const;

  // For messages.
  std::string quoted_name() const { return quote(name()); }
  std::string shown(std::size_t row) const { return quote(text(row)); }
  std::string locate(std::size_t row) const { return table.locate(row, index); }
  /// "'7' in 'age' on line 3"
  std::string example(std::size_t row) const {
    return shown(row) + " in " + quoted_name() + " on " + table.place(row);
  }
};

RowList all_rows(const Table& table);

/// Blanks the cells that --missing names, and sets --date-order, in every column. Returns how many
/// cells it blanked.
std::size_t apply_given_reading(Table& table, const std::vector<std::string>& missing,
                                const std::string& date_order = "");

}  // namespace hfhr::table
