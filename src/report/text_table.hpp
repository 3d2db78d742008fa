#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace hfhr::report {

/// Cells for people to read. The first row is the header.
using TextTable = std::vector<std::vector<std::string>>;

/// In aligned columns, for a terminal.
std::string to_text(const TextTable& table);

/// About four significant digits, or a dash for a value that is not finite.
std::string brief(double value);
std::string percent(double share);

/// The columns that UTF-8 text takes up; an East Asian letter takes two.
std::size_t display_width(std::string_view text);
/// Cuts text to `width` columns, in the middle, since long names often differ only at the end.
std::string shorten(std::string_view text, std::size_t width);

/// Users' text as text in HTML or SVG, whatever bytes it holds.
std::string escape_markup(std::string_view text);

}  // namespace hfhr::report
