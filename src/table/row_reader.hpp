#pragma once

#include <cstddef>
#include <span>

#include "table/cells.hpp"
#include "table/layout.hpp"

namespace hfhr::table {

/// Reads the cells of every row from the first of `sample` on.
void read_rows(std::span<const Record> sample, const Layout& layout, const ReadOptions& options,
               Skips& skips, Contents& contents);

}  // namespace hfhr::table
