#pragma once

// Reads a stream of the Arrow C interface into flat columns. hfhr/_arrow.py gives them their types.

#include <cstdint>
#include <deque>
#include <string>
#include <vector>

namespace hfhr::python {

struct ArrowColumn {
  std::string name;
  /// Arrow's code for the type of the values, with "u" for all that is read as text. Empty for a
  /// type that cannot be read, whose cells are all missing.
  std::string format;
  bool is_dictionary = false;
  /// The bytes of each cell's value, or for text, of its position in `levels` as an int32.
  std::vector<std::uint8_t> values;
  std::vector<std::uint8_t> is_missing;
  /// In the order in which they first appear.
  std::deque<std::string> levels;
};

struct ArrowTable {
  /// If not, the stream was of one column.
  bool is_of_columns = true;
  /// The JSON that pandas leaves in a table's schema, if any.
  std::string pandas_notes;
  std::vector<ArrowColumn> columns;
};

/// Reads an ArrowArrayStream to its end, and leaves it for its owner to release. Throws InputError.
ArrowTable read_arrow(void* capsule_content);

}  // namespace hfhr::python
