#pragma once

#include <map>
#include <string>

#include "fitting/tables.hpp"

namespace hfhr::run {

/// The bytes of tables that cannot be read a second time, by the option that named them.
using Streams = std::map<std::string, std::string>;

table::ReadOptions read_options(const Settings& settings);

/// Reads the tables that the settings name. Takes from `streams` what is there, and adds what it
/// reads from a pipe.
fitting::Tables read_tables(const Settings& settings, Streams& streams,
                            table::SheetCells sheet_cells = table::SheetCells::kFilled);

/// Makes the tables' paths hold from any working folder.
Settings with_absolute_paths(Settings settings);

}  // namespace hfhr::run
