#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "table/dialect.hpp"
#include "table/line_set.hpp"

namespace hfhr::table {

/// Where a table starts in its file, and what its columns are called.
struct Layout {
  std::vector<std::string> names;  ///< as written; empty for a column that has none
  bool has_header = false;
  bool row_names = false;      ///< whether the header leaves out the first column
  std::size_t first_line = 0;  ///< of the header, or of the data if there is none
  std::size_t first_row = 0;   ///< among the sample's records
  LineSet skipped;
};

Layout find_layout(std::string_view text, const Sample& sample, const std::string& source,
                   std::optional<bool> header, const KnownNames& known);

[[noreturn]] void refuse_ragged(const Record& record, std::size_t width, const std::string& source);

}  // namespace hfhr::table
