#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace hfhr::support {

/// " Did you mean 'x'?" for the candidate nearest to a mistyped word, or "" if none is near.
std::string did_you_mean(std::string_view word, const std::vector<std::string>& candidates);

/// Users' text as one CSV cell: quoted where needed, and led by an apostrophe where a spreadsheet
/// would run it as a formula. Numbers such as -1 stay as they are.
std::string csv_cell(std::string_view text);

/// The shortest digits that read back exactly; empty for a value that is not finite.
std::string csv_number(double value);

/// Users' text as one word of a POSIX shell command.
std::string shell_word(std::string_view text);

/// TOML holds only UTF-8, and a file's name may be any bytes. Each byte that is not UTF-8 becomes
/// the private character U+F700 plus its value, and `restore_bytes` undoes that.
std::string escape_bytes(std::string_view text);
std::string restore_bytes(std::string_view text);

/// A number as people write it, such as 1,500,000, with about so many digits if it has a fraction.
std::string readable(double value, int digits = 4);

/// "1.5 GB", "320 MB".
std::string describe_bytes(double bytes);

}  // namespace hfhr::support
