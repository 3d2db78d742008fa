#include "table/words.hpp"

#include <fmt/format.h>
#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <memory>
#include <unordered_map>
#include <unordered_set>

namespace hfhr::table {
namespace {

constexpr std::array<std::string_view, 8> kSpaces = {" ",      "\t",     "\n",     "\u00a0",
                                                     "\u202f", "\u200b", "\u3000", "\ufeff"};

char lower(char c) { return c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c; }

const utf8proc_uint8_t* bytes_of(std::string_view text) {
  return reinterpret_cast<const utf8proc_uint8_t*>(text.data());
}

bool is_blank(utf8proc_int32_t point) {
  const utf8proc_category_t category = utf8proc_category(point);
  const bool reorders_text =
      (point >= 0x202a && point <= 0x202e) || (point >= 0x2066 && point <= 0x2069);
  return reorders_text || category == UTF8PROC_CATEGORY_CC || category == UTF8PROC_CATEGORY_ZS ||
         category == UTF8PROC_CATEGORY_ZL || category == UTF8PROC_CATEGORY_ZP;
}

std::string quote_within(std::string_view text, std::size_t longest) {
  std::string shown = tidy(text);
  if (shown.size() > longest) {
    while ((shown[longest] & 0xc0) == 0x80) --longest;
    shown = shown.substr(0, longest) + "...";
  }
  return '\'' + shown + '\'';
}

}  // namespace

bool all_digits(std::string_view text) {
  return !text.empty() && std::ranges::all_of(text, is_digit);
}

bool spells(std::string_view text, std::string_view word) {
  return std::ranges::equal(text, word, {}, lower);
}

bool take(std::string_view& text, std::string_view word) {
  if (!spells(text.substr(0, word.size()), word)) return false;
  text.remove_prefix(word.size());
  return true;
}

std::vector<std::string> split_at_commas(std::string_view text) {
  std::vector<std::string> pieces;
  for (std::size_t start = 0; !text.empty() && start <= text.size();) {
    const std::size_t end = std::min(text.find(',', start), text.size());
    pieces.emplace_back(text.substr(start, end - start));
    start = end + 1;
  }
  return pieces;
}

std::string_view trim(std::string_view text) {
  while (!text.empty() && !(is_visible_ascii(text.front()) && is_visible_ascii(text.back()))) {
    const std::size_t before = text.size();
    for (const std::string_view space : kSpaces) {
      if (text.starts_with(space)) text.remove_prefix(space.size());
      if (text.ends_with(space)) text.remove_suffix(space.size());
    }
    if (text.size() == before) break;
  }
  return text;
}

std::string tidy(std::string_view text) {
  std::string result;
  bool gap = false;
  while (!text.empty()) {
    utf8proc_int32_t point = 0;
    const utf8proc_ssize_t length = utf8proc_iterate(bytes_of(text), std::ssize(text), &point);
    const std::size_t taken = length > 0 ? static_cast<std::size_t>(length) : 1;
    if (length > 0 && is_blank(point)) {
      gap = !result.empty();
    } else {
      if (gap) result += ' ';
      gap = false;
      result += length > 0 ? text.substr(0, taken) : "\ufffd";
    }
    text.remove_prefix(taken);
  }
  return result;
}

std::string fold(std::string_view text) {
  std::string result = tidy(text);
  if (std::ranges::all_of(result, [](char c) { return (c & 0x80) == 0; })) {
    std::ranges::transform(result, result.begin(), lower);
    return result;
  }
  const std::unique_ptr<utf8proc_uint8_t, decltype(&std::free)> folded(
      utf8proc_NFKC_Casefold(bytes_of(result)), &std::free);
  return folded ? tidy(reinterpret_cast<const char*>(folded.get())) : result;
}

std::vector<std::string> make_unique(std::vector<std::string>& names) {
  std::unordered_set<std::string> taken(names.begin(), names.end());
  std::unordered_map<std::string, std::size_t> uses;
  std::vector<std::string> renamed;
  for (std::string& name : names) {
    std::size_t& use = uses[name];
    if (++use == 1) continue;
    while (!taken.insert(fmt::format("{}_{}", name, use)).second) ++use;
    name = fmt::format("{}_{}", name, use);
    renamed.push_back(name);
  }
  return renamed;
}

std::string quote(std::string_view text) { return quote_within(text, 60); }

std::string quote_list(const std::vector<std::string>& texts) {
  constexpr std::size_t kLongestList = 6;
  const std::size_t shown = texts.size() > kLongestList ? kLongestList - 1 : texts.size();
  std::string list;
  for (std::size_t i = 0; i < shown; ++i) {
    if (i > 0) list += i + 1 == texts.size() ? " and " : ", ";
    list += quote(texts[i]);
  }
  return shown < texts.size() ? fmt::format("{} and {} more", list, texts.size() - shown) : list;
}

std::string count_of(std::size_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : noun.ends_with('s') ? "es" : "s");
}

std::string quote_path(std::string_view source) { return quote_within(source, 1000); }

std::string at_line(std::string_view source, std::size_t line) {
  return fmt::format("{}, line {}", quote_path(source), line);
}

}  // namespace hfhr::table
