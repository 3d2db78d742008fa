#pragma once

#include <string>

namespace hfhr::table {

/// Throws InputError if a table of this many bytes is past the limit, or if that many `copies` of
/// it are past the machine's memory.
void check_size(std::size_t bytes, const std::string& source, std::size_t copies = 1);

/// The content of gzip data; other bytes are returned as they are.
std::string unzip(std::string bytes, const std::string& source);

}  // namespace hfhr::table
