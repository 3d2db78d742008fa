#include "table/number.hpp"

#include <fast_float/fast_float.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <string>

#include "table/limits.hpp"
#include "table/words.hpp"

namespace hfhr::table {
namespace {

template <std::size_t Count>
using Words = std::array<std::string_view, Count>;

constexpr Words<16> kMissingMarkers = {"",     "na",    "nan",     "?",      "null", "#n/a",
                                       "n/a",  "<na>",  "-nan",    "nat",    "\\n",  "#na",
                                       "n.a.", "#num!", "#div/0!", "#value!"};
constexpr Words<8> kPlaceholders = {"none", "-", "--", ".", "\u2013", "\u2014", "missing", "nil"};
constexpr Words<16> kCurrencies = {"$",   "€",  "£",   "¥",   "₹",   "₩",   "₽", "₺",
                                   "US$", "R$", "USD", "EUR", "GBP", "CHF", "zł",  "kr"};
constexpr Words<6> kNeutralSeparators = {" ", "'", "\u00a0", "\u202f", "\u2009", "\u2019"};
constexpr Words<3> kMinusSigns = {"-", "\u2212", "\u2013"};

template <std::size_t Count>
bool is_among(std::string_view text, const Words<Count>& words) {
  return std::ranges::any_of(words, [&](std::string_view word) { return spells(text, word); });
}

bool take_prefix(std::string_view& text, std::string_view prefix) {
  if (!text.starts_with(prefix)) return false;
  text = trim(text.substr(prefix.size()));
  return true;
}

bool take_suffix(std::string_view& text, std::string_view suffix) {
  if (!text.ends_with(suffix)) return false;
  text = trim(text.substr(0, text.size() - suffix.size()));
  return true;
}

bool take_minus(std::string_view& text) {
  if (text.starts_with('(') && text.ends_with(')')) {
    text = trim(text.substr(1, text.size() - 2));
    return true;
  }
  return std::ranges::any_of(kMinusSigns, [&](auto sign) { return take_prefix(text, sign); });
}

std::size_t count_digits(std::string_view text) {
  return static_cast<std::size_t>(std::ranges::find_if_not(text, is_digit) - text.begin());
}

/// `text` without thousands separators, if they stand where they should; otherwise as it is.
std::string ungroup(std::string_view text, char decimal) {
  const std::size_t lead = count_digits(text);
  std::string_view rest = text.substr(lead);
  if (lead == 0 || lead > 3 || text[0] == '0') return std::string(text);
  std::string_view separator = decimal == '.' ? "," : ".";
  for (const std::string_view neutral : kNeutralSeparators) {
    if (rest.starts_with(neutral)) separator = neutral;
  }
  std::string digits(text.substr(0, lead));
  while (rest.starts_with(separator)) {
    rest.remove_prefix(separator.size());
    const std::size_t group = count_digits(rest);
    const bool indian = group == 2 && separator == "," && rest.substr(2).starts_with(',');
    if (group != 3 && !indian) return std::string(text);
    digits += rest.substr(0, group);
    rest.remove_prefix(group);
  }
  return digits += rest;
}

std::optional<double> parse_dressed(std::string_view text, char decimal) {
  if (std::ranges::none_of(text, is_digit)) return std::nullopt;
  bool negative = take_minus(text);
  const bool positive = !negative && take_prefix(text, "+");
  const bool percent = take_suffix(text, "%");
  for (const std::string_view currency : kCurrencies) {
    if (percent || take_prefix(text, currency) || take_suffix(text, currency)) break;
  }
  if (!negative && !positive) negative = take_minus(text) || take_suffix(text, "-");
  if (text.empty() || !(is_digit(text[0]) || text[0] == decimal)) return std::nullopt;

  std::string digits = ungroup(text, decimal);
  // Moving the exponent gives the very double that the fraction would; dividing may not.
  const bool shifted = percent && digits.find_first_of("eE") == std::string::npos;
  if (shifted) digits += "e-2";
  const double value = parse_plain_number(digits, decimal);
  if (std::isnan(value)) return std::nullopt;
  return (negative ? -value : value) / (percent && !shifted ? 100 : 1);
}

}  // namespace

[[gnu::flatten]] double parse_plain_number(std::string_view text, char decimal) {
  double value = 0;
  const char* end = text.data() + text.size();
  const auto result = fast_float::from_chars_advanced(
      text.data(), end, value,
      fast_float::parse_options(fast_float::chars_format::general, decimal));
  const bool whole = result.ec == std::errc() && result.ptr == end;
  return whole && std::abs(value) <= kMaxMagnitude ? value
                                                   : std::numeric_limits<double>::quiet_NaN();
}

std::optional<double> parse_number(std::string_view text, char decimal) {
  const double value = parse_plain_number(text, decimal);
  return std::isnan(value) ? parse_dressed(text, decimal) : value;
}

std::optional<double> parse_any_number(std::string_view text) {
  if (const std::optional<double> value = parse_number(text, '.')) return value;
  return parse_number(text, ',');
}

std::uint32_t sign_of(std::string_view number) {
  // The longer signs, which hold a shorter, come later.
  for (std::size_t i = kCurrencies.size(); i-- > 0;) {
    if (number.find(kCurrencies[i]) == std::string_view::npos) continue;
    const std::string_view sign = kCurrencies[i];
    return 1U << (sign.starts_with("US") ? 0 : sign == "EUR" ? 1 : sign == "GBP" ? 2 : i);
  }
  return 0;
}

std::vector<std::string> signs_named(std::uint32_t signs) {
  std::vector<std::string> names;
  for (std::size_t i = 0; i < kCurrencies.size(); ++i) {
    if ((signs >> i & 1) != 0) names.emplace_back(kCurrencies[i]);
  }
  return names;
}

std::string_view unit_of(std::string_view text) {
  constexpr std::size_t kLongestUnit = 7;
  const std::size_t start = std::min(text.find_first_not_of("0123456789+-., "), text.size());
  const bool measured =
      text.size() - start <= kLongestUnit && parse_any_number(trim(text.substr(0, start)));
  return measured ? text.substr(start) : std::string_view();
}

bool is_missing_marker(std::string_view text) {
  // Sodium and the name Nat are labels.
  return is_among(text, kMissingMarkers) && text != "Na" && text != "Nat" && text != "nat";
}

bool is_placeholder(std::string_view text) { return is_among(text, kPlaceholders) || text == "Na"; }

}  // namespace hfhr::table
