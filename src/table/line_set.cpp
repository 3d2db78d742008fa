#include "table/line_set.hpp"

#include <algorithm>
#include <charconv>

#include "support/wording.hpp"
#include "table/words.hpp"

namespace hfhr::table {

LineSet::LineSet(std::string_view list, const Message& option) {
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
      throw input_error("{} cannot take {}. Give numbers of lines from 1, such as 1-3,5.", option,
                        quote(item));
    }
    ranges_.emplace_back(first, last);
  }
}

bool LineSet::contains(std::size_t line) const {
  return std::ranges::any_of(
      ranges_, [&](const auto& range) { return line >= range.first && line <= range.second; });
}

std::size_t LineSet::blank_in(std::string& text, std::size_t first_line) const {
  if (ranges_.empty()) return 0;
  std::size_t blanked = 0;
  std::size_t kept = 0;
  std::size_t line = first_line;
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

void LineSet::uncomment_in(std::string& text, std::size_t first_line) const {
  for (std::size_t at = 0, line = first_line; !ranges_.empty() && at < text.size(); ++line) {
    if (text[at] == '#' && contains(line)) text.insert(at, " ");
    at = std::min(text.find('\n', at), text.size()) + 1;
  }
}

bool Skips::skip(std::size_t line, Guess guess) {
  if (kept.contains(line)) return false;
  // The rows may be read twice.
  Lines& lines = skipped_[guess];
  if (line > lines.last) lines = {lines.count + 1, lines.count > 0 ? lines.first : line, line};
  return true;
}

void Skips::report(Notes& notices) const {
  constexpr std::string_view kCodesAndNames[][2] = {
      {"titles-skipped", "titles above the table"},
      {"label-rows-skipped", "units or labels under the header"},
      {"repeated-header-skipped", "repeated names"},
      {"total-skipped", "totals"},
      {"notes-skipped", "comments or notes"}};
  for (std::size_t guess = 0; guess < skipped_.size(); ++guess) {
    const auto [count, first, last] = skipped_[guess];
    if (count == 0) continue;
    notices.push_back({std::string(kCodesAndNames[guess][0]), kInfo,
                       say("Skipped {} of {}, {} line {}.", count_of(count, "line"),
                           kCodesAndNames[guess][1], count > 1 ? "from" : "on", first),
                       say("<<If that is part of the table, give `--keep-lines {}`.||>>",
                           count > 1 ? fmt::format("{}-{}", first, last) : fmt::to_string(first))});
  }
}

}  // namespace hfhr::table
