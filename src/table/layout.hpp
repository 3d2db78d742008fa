#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "table/cells.hpp"
#include "table/dialect.hpp"
#include "table/line_set.hpp"
#include "table/table.hpp"

namespace hfhr::table {

/// Where a table starts in its file, and what its columns are called.
struct Layout {
  std::vector<std::string> names;  ///< as written; empty for a column that has none
  bool has_header = false;
  bool row_names = false;                ///< whether the header leaves out the first column
  std::size_t first_line = 0;            ///< of the header, or of the data if there is none
  std::size_t first_row = 0;             ///< among the sample's records
  std::vector<std::string> other_names;  ///< from another row of the header
  bool has_two_headers = false;
};

Layout find_layout(const Contents& contents, const Sample& sample, const ReadOptions& options,
                   const KnownNames& known, Skips& skips);

[[noreturn]] void refuse_ragged(const Record& record, std::size_t width, const std::string& source);

}  // namespace hfhr::table
