#include "features/columns/tokens.hpp"

#include <utf8proc.h>

#include <algorithm>
#include <cstdint>

#include "table/words.hpp"

namespace hfhr::features {
namespace {

enum class Script : std::uint8_t { kNone, kSpaced, kUnspaced };

struct Character {
  std::string_view bytes;
  Script script;
};

Script script_of(utf8proc_int32_t point) {
  const utf8proc_category_t category = utf8proc_category(point);
  // Such as an emoji, which stands by itself too.
  if (category == UTF8PROC_CATEGORY_SO) return Script::kUnspaced;
  if (category < UTF8PROC_CATEGORY_LU || category > UTF8PROC_CATEGORY_NO) return Script::kNone;
  const auto is_in = [&](int first, int last) { return point >= first && point <= last; };
  // Thai to Myanmar, Khmer, and Chinese and Japanese.
  const bool is_unspaced = is_in(0xE00, 0x109F) || is_in(0x1780, 0x17FF) || is_in(0x2E80, 0x9FFF) ||
                           is_in(0x20000, 0x3FFFF);
  return is_unspaced ? Script::kUnspaced : Script::kSpaced;
}

// Of valid UTF-8.
std::vector<Character> characters_of(std::string_view text) {
  std::vector<Character> all;
  while (!text.empty()) {
    utf8proc_int32_t point = 0;
    const auto length = static_cast<std::size_t>(std::max<utf8proc_ssize_t>(
        1, utf8proc_iterate(reinterpret_cast<const utf8proc_uint8_t*>(text.data()),
                            std::ssize(text), &point)));
    all.push_back({text.substr(0, length), script_of(point)});
    text.remove_prefix(length);
  }
  return all;
}

std::string joined(const Character& first, const Character& last) {
  return {first.bytes.begin(), last.bytes.end()};
}

}  // namespace

std::vector<std::string> words_of(std::string_view text) {
  const std::string folded = table::fold(text);
  const std::vector<Character> characters = characters_of(folded);
  std::vector<std::string> words;
  for (std::size_t first = 0, end = 0; first < characters.size(); first = end) {
    const Script script = characters[first].script;
    while (end < characters.size() && characters[end].script == script) ++end;
    if (script == Script::kNone) continue;
    const std::size_t length =
        script == Script::kSpaced ? end - first : std::min<std::size_t>(2, end - first);
    for (std::size_t i = first; i + length <= end; ++i)
      words.push_back(joined(characters[i], characters[i + length - 1]));
  }
  return words;
}

std::vector<std::string> pieces_of(const std::string& word, bool only_the_stem) {
  const std::string marked = '_' + word + '_';
  const std::vector<Character> characters = characters_of(marked);
  if (characters[1].script == Script::kUnspaced)
    return {std::string(characters[1].bytes), std::string(characters.end()[-2].bytes)};
  if (only_the_stem)
    return {joined(characters[0], characters[std::min<std::size_t>(5, characters.size() - 2)])};
  std::vector<std::string> pieces;
  for (std::size_t i = 0; i + 4 <= characters.size(); ++i)
    pieces.push_back(joined(characters[i], characters[i + 3]));
  return pieces;
}

}  // namespace hfhr::features
