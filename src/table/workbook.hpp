#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "support/notice.hpp"

namespace hfhr::table {

/// Whether the bytes are a zip archive, as an .xlsx workbook is.
inline bool is_workbook(std::string_view bytes) { return bytes.starts_with("PK\3\4"); }

/// A sheet as CSV, with a line for each of its rows. `sheet` is a name or a position from 1; if it
/// is empty, the first visible sheet that has cells is read. `decimal` is 0 unless it was given.
/// Throws InputError.
std::string read_sheet(std::string_view bytes, const std::string& source, const std::string& sheet,
                       char decimal, Notes& notices);

}  // namespace hfhr::table
