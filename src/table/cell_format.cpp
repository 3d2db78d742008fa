#include "table/cell_format.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "table/date.hpp"
#include "table/words.hpp"

namespace hfhr::table {

CellFormat::CellFormat(std::string_view code, bool as_stored) {
  // Literal text, colours and locales say nothing of the value.
  std::string tokens;
  bool is_elapsed = false;
  const std::string folded = fold(code);
  for (std::size_t at = 0; at < folded.size() && folded[at] != ';'; ++at) {
    const char c = folded[at];
    if (c == '"' || c == '[') {
      const std::size_t end = std::min(folded.find(c == '"' ? '"' : ']', at + 1), folded.size());
      is_elapsed |= c == '[' && end > at + 1 && folded.find_first_not_of("hms", at + 1) == end;
      at = end;
    } else if (c == '\\' || c == '_' || c == '*') {
      ++at;
    } else {
      tokens += c;
    }
  }
  if (tokens.find("general") != std::string::npos) return;
  const auto has = [&](const char* letters) {
    return tokens.find_first_of(letters) != std::string::npos;
  };
  // In "0.0 km" the letters are a unit.
  if (as_stored && tokens.find_first_of("0#") == 0 && has("ymdhs")) return;
  if (is_elapsed) {
    kind_ = Kind::kDuration;
  } else if (has("yd") || (has("m") && !has("hs"))) {
    kind_ = Kind::kDate;
  } else if (has("hs")) {
    kind_ = has("h") || as_stored ? Kind::kTime : Kind::kMinutes;
  } else if (tokens.find_first_not_of('0') == std::string::npos) {
    padding_ = std::min<std::size_t>(tokens.size(), 20);
  }
}

// From ECMA-376, part 1, 18.8.30. Those from 27 to 36 and from 50 to 58 are East Asian, and some
// are dates in one language and times in another, which the value tells. From 71 on they are Thai.
std::string built_in_format(std::size_t number, bool as_stored) {
  const auto among = [&](std::size_t first, std::size_t last) {
    return number >= first && number <= last;
  };
  if (as_stored) {
    if (number == 79) return "[h]";
    if (among(34, 35) || among(52, 53) || among(55, 56) || (among(75, 80) && number != 77))
      return "h";
    if (among(71, 81)) return "y";
  }
  if (among(45, 47)) return number == 46 ? "[h]" : "mm:ss";
  if (among(18, 21) || among(32, 33)) return "h";
  return among(14, 22) || among(27, 36) || among(50, 58) ? "y" : "";
}

std::string CellFormat::write(double value, bool counts_from_1904, char decimal) const {
  constexpr double kDaysUpTo9999 = 2'958'466;
  constexpr double kDaysUpTo1970 = 25'569;
  if (kind_ != Kind::kNumber && std::abs(value) < kDaysUpTo9999) {
    // A time with a year behind it is a date whose day is not shown.
    if (kind_ == Kind::kDate || (kind_ != Kind::kDuration && value > 366)) {
      // Excel counts a 29th of February in 1900.
      const double shift = counts_from_1904 ? 1462 : value > 0 && value < 60 ? 1 : 0;
      return date_text(value + shift - kDaysUpTo1970);
    }
    const auto time = std::llround(std::abs(value) * 86'400'000);
    const std::string minutes = kind_ == Kind::kMinutes
                                    ? fmt::to_string(time / 60'000)
                                    : fmt::format("{}:{:02}", time / 3'600'000, time / 60'000 % 60);
    return fmt::format("{}{}:{:02}{}", value < 0 ? "-" : "", minutes, time / 1000 % 60,
                       time % 1000 > 0 ? fmt::format(".{:03}", time % 1000) : "");
  }
  std::string text = fmt::to_string(value);
  if (all_digits(text) && text.size() < padding_) text.insert(0, padding_ - text.size(), '0');
  const std::size_t point = text.find('.');
  if (point == std::string::npos) return text;
  // 1.234 could be taken for a thousand, beside numbers in text cells that have a decimal comma.
  if (text.size() == point + 4 && all_digits(text.substr(point + 1))) text += '0';
  text[point] = decimal;
  return text;
}

}  // namespace hfhr::table
