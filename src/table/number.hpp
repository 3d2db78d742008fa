#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace hfhr::table {

/// A finite number with the given decimal mark, '.' or ','. It may have thousands separators, a
/// currency sign, an accountant's brackets, or a percent sign, which divides it by 100.
std::optional<double> parse_number(std::string_view text, char decimal);

/// Only digits, mark and exponent, else NaN. The fast path: an optional costs a stall per cell.
double parse_plain_number(std::string_view text, char decimal);

/// With whichever decimal mark reads it.
std::optional<double> parse_any_number(std::string_view text);

/// A bit for the currency of a number, or 0 if it has none; and the signs of some such bits.
std::uint32_t sign_of(std::string_view number);
std::vector<std::string> signs_named(std::uint32_t signs);

/// "kg" for "12.5 kg"; empty unless the text is a number and a short word.
std::string_view unit_of(std::string_view text);

inline char other_mark(char decimal) { return decimal == '.' ? ',' : '.'; }

/// Empty, NA, NaN, ?, null, #N/A and their like.
bool is_missing_marker(std::string_view text);

/// None, -, and their like: missing among numbers or dates, but a fair label among labels.
bool is_placeholder(std::string_view text);

}  // namespace hfhr::table
