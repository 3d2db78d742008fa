#pragma once

#include <string>
#include <vector>

#include "support/notice.hpp"

namespace hfhr::table {

/// A file's bytes as UTF-8 with "\n" line ends, converted from `encoding` or, if
/// that is empty, from the one detected. Throws InputError if they are not the text of a table.
std::string decode(std::string text, const std::string& source, const std::string& encoding,
                   Notes& notices);

}  // namespace hfhr::table
