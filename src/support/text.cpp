#include "support/text.hpp"

#include <fmt/format.h>
#include <utf8proc.h>

#include <algorithm>
#include <cctype>
#include <cmath>
#include <numeric>

namespace hfhr::support {
namespace {

bool same_letter(char a, char b) {
  return std::tolower(static_cast<unsigned char>(a)) == std::tolower(static_cast<unsigned char>(b));
}

std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 0; j < b.size(); ++j) {
      const std::size_t replaced = diagonal + (same_letter(letter, b[j]) ? 0 : 1);
      diagonal = row[j + 1];
      row[j + 1] = std::min({replaced, row[j] + 1, row[j + 1] + 1});
    }
  }
  return row.back();
}

std::string replace_all(std::string_view text, char letter, std::string_view replacement) {
  std::string result;
  for (const char c : text) {
    if (c == letter) {
      result += replacement;
    } else {
      result += c;
    }
  }
  return result;
}

bool made_of(std::string_view text, std::string_view letters) {
  return text.find_first_not_of(letters) == std::string_view::npos;
}

bool is_unsigned_number(std::string_view text) {
  const std::size_t exponent = text.find_first_of("eE");
  if (!made_of(text.substr(0, exponent), "0123456789.,% ")) return false;
  if (exponent == std::string_view::npos) return true;
  std::string_view power = text.substr(exponent + 1);
  if (power.starts_with('+') || power.starts_with('-')) power.remove_prefix(1);
  return exponent > 0 && made_of(power, "0123456789");
}

bool runs_as_formula(std::string_view text) {
  if (text.starts_with('+') || text.starts_with('-')) return !is_unsigned_number(text.substr(1));
  return !text.empty() && made_of(text.substr(0, 1), "=@\t\r");
}

}  // namespace

std::string did_you_mean(std::string_view word, const std::vector<std::string>& candidates) {
  constexpr std::size_t kLongestWord = 200;
  if (word.size() > kLongestWord) return "";
  const std::string* nearest = nullptr;
  std::size_t least = std::max<std::size_t>(2, word.size() / 3) + 1;
  for (const std::string& candidate : candidates) {
    if (candidate.size() > kLongestWord) continue;
    const std::size_t distance = edit_distance(word, candidate);
    if (distance < least && distance < std::max(word.size(), candidate.size())) {
      least = distance;
      nearest = &candidate;
    }
  }
  return nearest != nullptr ? fmt::format(" Did you mean '{}'?", *nearest) : "";
}

std::string csv_cell(std::string_view text) {
  std::string cell = (runs_as_formula(text) ? "'" : "") + std::string(text);
  const bool plain = cell.find_first_of(",\";\t\r\n") == std::string::npos &&
                     !cell.starts_with(' ') && !cell.ends_with(' ');
  return plain ? cell : '"' + replace_all(cell, '"', "\"\"") + '"';
}

std::string csv_number(double value) { return std::isfinite(value) ? fmt::to_string(value) : ""; }

std::string shell_word(std::string_view text) {
  const bool plain = !text.empty() && std::ranges::all_of(text, [](unsigned char c) {
    return std::isalnum(c) != 0 ||
           std::string_view("_-+./,:=").find(static_cast<char>(c)) != std::string_view::npos;
  });
  return plain ? std::string(text) : '\'' + replace_all(text, '\'', "'\\''") + '\'';
}

std::string escape_bytes(std::string_view text) {
  std::string escaped;
  while (!text.empty()) {
    utf8proc_int32_t point = 0;
    const utf8proc_ssize_t length = utf8proc_iterate(
        reinterpret_cast<const utf8proc_uint8_t*>(text.data()), std::ssize(text), &point);
    const bool stays = length > 0 && point >> 7 != 0xf780 >> 7;
    const std::size_t taken = stays ? static_cast<std::size_t>(length) : 1;
    if (stays) {
      escaped += text.substr(0, taken);
    } else {
      escaped += (text[0] & 0x40) != 0 ? "\xef\x9f" : "\xef\x9e";
      escaped += static_cast<char>(text[0] & 0xbf);
    }
    text.remove_prefix(taken);
  }
  return escaped;
}

std::string restore_bytes(std::string_view text) {
  std::string bytes;
  while (!text.empty()) {
    const bool is_high = text.starts_with("\xef\x9f");
    const bool is_escape = text.size() >= 3 && (is_high || text.starts_with("\xef\x9e"));
    bytes += is_escape ? static_cast<char>(text[2] | (is_high ? 0x40 : 0)) : text[0];
    text.remove_prefix(is_escape ? 3 : 1);
  }
  return bytes;
}

std::string readable(double value, int digits) {
  const double size = std::abs(value);
  if (!(size >= 1e-7 && size < 1e18)) return fmt::format("{:.{}g}", value, digits);
  const int decimals = std::max(0, digits - 1 - static_cast<int>(std::floor(std::log10(size))));
  std::string text = fmt::format("{:.{}f}", size, decimals);
  if (decimals > 0) text.erase(text.find_last_not_of('0') + 1);
  if (text.back() == '.') text.pop_back();
  // A year has no comma.
  const std::size_t whole = std::min(text.find('.'), text.size());
  for (std::size_t at = whole; whole > 4 && at > 3; at -= 3) text.insert(at - 3, ",");
  return value < 0 ? "-" + text : text;
}

std::string describe_bytes(double bytes) {
  if (bytes >= 1e9) return fmt::format("{:.1f} GB", bytes / 1e9);
  if (bytes >= 1e6) return fmt::format("{:.0f} MB", bytes / 1e6);
  return fmt::format("{:.0f} kB", bytes / 1e3);
}

}  // namespace hfhr::support
