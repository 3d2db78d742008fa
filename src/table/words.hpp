#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace hfhr::table {

inline bool is_digit(char c) { return c >= '0' && c <= '9'; }
inline bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); }
inline bool is_visible_ascii(char c) { return c > ' ' && c < '\x7f'; }
bool all_digits(std::string_view text);

/// Whether `text` is the lower-case ASCII `word`, in any case.
bool spells(std::string_view text, std::string_view word);

/// Without the spaces around it, no-break and zero-width ones included.
std::string_view trim(std::string_view text);

/// Valid UTF-8 on one line: each run of spaces and control characters becomes one space.
std::string tidy(std::string_view text);

/// Equal for texts that differ only in case, spacing or Unicode form.
std::string fold(std::string_view text);

/// Removes `word`, which is in lower case, from the start of `text` if it stands there in any case.
bool take(std::string_view& text, std::string_view word);

/// Empty for an empty text.
std::vector<std::string> split_at_commas(std::string_view text);

/// Adds _2, _3… to repeats. Returns the new names.
std::vector<std::string> make_unique(std::vector<std::string>& names);

/// Users' text for a message: in quotes, safe for a terminal, and cut short if long.
std::string quote(std::string_view text);

/// Like `quote`, with room for a long path.
std::string quote_path(std::string_view source);

/// "'a', 'b' and 'c'", or the first few "and 7 more".
std::string quote_list(const std::vector<std::string>& texts);

/// "1 row", "2 rows".
std::string count_of(std::size_t count, std::string_view noun);

/// "'data.csv', line 7", to open a message.
std::string at_line(std::string_view source, std::size_t line);

}  // namespace hfhr::table
