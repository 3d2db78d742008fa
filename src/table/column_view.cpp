#include "table/column_view.hpp"

#include <bit>
#include <numeric>

#include "support/random.hpp"
#include "table/marks.hpp"

namespace hfhr::table {

std::uint64_t ColumnView::key(std::size_t row) const {
  const Cell cell = column.cells[row];
  return cell.is_text() && cell.flaw() == Flaw::kNone ? support::hash_text(text(row))
                                                      : std::bit_cast<std::uint64_t>(cell.value());
}

RowList all_rows(const Table& table) {
  RowList rows(table.rows());
  std::iota(rows.begin(), rows.end(), 0);
  return rows;
}

std::size_t apply_given_reading(Table& table, const std::vector<std::string>& missing,
                                const std::string& date_order) {
  const MissingMarks marks(missing);
  if (marks.empty() && date_order.empty()) return 0;
  std::size_t blanked = 0;
  for (std::size_t index = 0; index < table.names().size(); ++index) {
    Column column = table.column(index);
    for (std::size_t row = 0; row < table.rows() && !marks.empty(); ++row) {
      Cell& cell = column.cells[row];
      if (cell.flaw() != Flaw::kNone) continue;
      if (cell.is_text() ? !marks.has(table.cell(row, index))
                         : column.holds_days || !marks.has(cell.value()))
        continue;
      cell = Cell::missing();
      ++blanked;
    }
    if (!date_order.empty())
      column.date_order = date_order == "day-first" ? DateOrder::kDayFirst : DateOrder::kMonthFirst;
    table.replace(index, std::move(column));
  }
  return blanked;
}

}  // namespace hfhr::table
