#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace hfhr::table {

/// The lines that --skip-lines names.
class LineSet {
 public:
  /// Throws InputError unless `list` is empty or like "1-3,5".
  explicit LineSet(std::string_view list);
  LineSet() = default;

  bool contains(std::size_t line) const;

  /// Empties those lines of `text`, so that the others keep their numbers. Returns how many.
  std::size_t blank_in(std::string& text) const;

 private:
  std::vector<std::pair<std::size_t, std::size_t>> ranges_;
};

}  // namespace hfhr::table
