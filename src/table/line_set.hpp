#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "support/notice.hpp"

namespace hfhr::table {

/// The lines that an option names.
class LineSet {
 public:
  /// Throws InputError unless `list` is empty or like "1-3,5".
  LineSet(std::string_view list, const Message& option);

  bool contains(std::size_t line) const;

  /// Empties those lines of `text`, so that the others keep their numbers. Returns how many.
  std::size_t blank_in(std::string& text, std::size_t first_line = 1) const;
  /// Indents those lines of `text` that would otherwise be comments.
  void uncomment_in(std::string& text, std::size_t first_line = 1) const;

 private:
  std::vector<std::pair<std::size_t, std::size_t>> ranges_;
};

/// The lines that are not data. Every guess about one goes through here, so that it is reported
/// and can be overruled.
class Skips {
 public:
  enum Guess : std::uint8_t { kTitle, kLabels, kRepeatedHeader, kTotal, kNote };

  Skips(std::string_view skip_lines, std::string_view keep_lines)
      : asked(skip_lines, "`--skip-lines`"), kept(keep_lines, "`--keep-lines`") {}

  /// False if the line is to be kept.
  bool skip(std::size_t line, Guess guess);
  void report(Notes& notices) const;

  LineSet asked;
  LineSet kept;

 private:
  struct Lines {
    std::size_t count = 0, first = 0, last = 0;
  };
  std::array<Lines, kNote + 1> skipped_;
};

}  // namespace hfhr::table
