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

/// Sets the text of `contents` to a sheet as CSV, with a line for each of its rows. Returns the
/// cells whose text only stands in for a value. Throws InputError.
std::vector<FlawedCell> read_sheet(std::string_view bytes, const ReadOptions& options,
                                   const LineSet& skipped, Contents& contents);

}  // namespace hfhr::table
