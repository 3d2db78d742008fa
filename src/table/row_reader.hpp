#pragma once

#include <cstddef>
#include <span>

#include "table/cells.hpp"
#include "table/layout.hpp"
#include "table/text_stream.hpp"

namespace hfhr::table {

/// A file that is not held whole. It is read once for what its columns are like, and then again.
struct Parts {
  TextStream& stream;
  /// Called between the two, and then with each part in the contents.
  std::function<void()> begin;
  std::function<void()> visit;
};

/// Reads the cells of every row from the first of `sample` on.
void read_rows(std::span<const Record> sample, const Layout& layout, const ReadOptions& options,
               Skips& skips, Contents& contents, const Parts* parts = nullptr);

}  // namespace hfhr::table
