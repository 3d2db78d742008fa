#pragma once

#include <cstddef>
#include <span>

#include "table/cells.hpp"
#include "table/layout.hpp"

namespace hfhr::table {

/// Reads the cells of every row from the first of `sample` on. `decimal` is the mark, or '\0'.
void read_rows(std::span<const Record> sample, const Layout& layout, char decimal,
               std::size_t threads, Contents& contents);

}  // namespace hfhr::table
