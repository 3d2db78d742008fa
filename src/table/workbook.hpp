#pragma once

#include <string_view>
#include <vector>

#include "table/cells.hpp"
#include "table/line_set.hpp"
#include "table/table.hpp"

namespace hfhr::table {

/// Whether the bytes are a zip archive, as an .xlsx workbook is.
inline bool is_workbook(std::string_view bytes) { return bytes.starts_with("PK\3\4"); }

struct FlawedCell {
  std::size_t line;
  std::size_t column;
  Flaw flaw;
};

/// A cell that is merged down to a later line.
struct MergedCell {
  std::size_t line;
  std::size_t column;
  std::size_t last_line;
};

struct SheetNotes {
  /// The cells whose text only stands in for a value.
  std::vector<FlawedCell> flaws;
  std::vector<MergedCell> merged;
};

/// Sets the text of `contents` to a sheet as CSV, with a line for each of its rows. Throws
/// InputError.
SheetNotes read_sheet(std::string_view bytes, const ReadOptions& options, const LineSet& skipped,
                      Contents& contents);

/// That text, with each merged cell written in all of its lines that have another cell.
std::string fill_down(std::string_view text, std::vector<MergedCell> merged,
                      const std::string& source);

}  // namespace hfhr::table
