#include "table/line_set.hpp"

#include <algorithm>
#include <charconv>

#include "support/wording.hpp"
#include "table/words.hpp"

namespace hfhr::table {

LineSet::LineSet(std::string_view list) {
  const auto number = [&](std::string_view digits) {
    std::size_t line = 0;
    digits = trim(digits);
    if (all_digits(digits)) std::from_chars(digits.data(), digits.data() + digits.size(), line);
    return line;
  };
  for (const std::string& item : split_at_commas(list)) {
    const std::size_t dash = item.find('-');
    const std::size_t first = number(std::string_view(item).substr(0, dash));
    const std::size_t last = dash == std::string::npos ? first : number(item.substr(dash + 1));
    if (first == 0 || last < first) {
      throw input_error(
          "`--skip-lines` cannot take {}. Give numbers of lines from 1, such as 1-3,5.",
          quote(item));
    }
    ranges_.emplace_back(first, last);
  }
}

bool LineSet::contains(std::size_t line) const {
  return std::ranges::any_of(
      ranges_, [&](const auto& range) { return line >= range.first && line <= range.second; });
}

std::size_t LineSet::blank_in(std::string& text) const {
  if (ranges_.empty()) return 0;
  std::size_t blanked = 0;
  std::size_t kept = 0;
  std::size_t line = 1;
  bool skips = contains(line);
  for (std::size_t at = 0; at < text.size(); ++at) {
    const bool ends = text[at] == '\n';
    if (!skips || ends) text[kept++] = text[at];
    if (skips && (ends || at + 1 == text.size())) ++blanked;
    if (ends) skips = contains(++line);
  }
  text.resize(kept);
  return blanked;
}

}  // namespace hfhr::table
