#include "table/date.hpp"

#include <algorithm>
#include <array>
#include <chrono>

#include "table/words.hpp"

namespace hfhr::table {
namespace {

constexpr std::array<std::string_view, 12> kMonths = {
    "january", "february", "march",     "april",   "may",      "june",
    "july",    "august",   "september", "october", "november", "december"};

bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); }

/// A run of digits, or a month's name.
struct Part {
  int value = 0;
  std::size_t digits = 0;

  bool is_name() const { return digits == 0 && value > 0; }
  bool is_short() const { return digits == 1 || digits == 2; }
  bool is_year() const { return digits == 2 || digits == 4; }
  int year() const { return digits == 4 ? value : value + (value < 69 ? 2000 : 1900); }
};

bool take(std::string_view& text, std::string_view word) {
  if (!spells(text.substr(0, word.size()), word)) return false;
  text.remove_prefix(word.size());
  return true;
}

Part take_digits(std::string_view& text) {
  Part part;
  for (; !text.empty() && is_digit(text[0]) && part.digits < 9; text.remove_prefix(1)) {
    part.value = 10 * part.value + (text[0] - '0');
    ++part.digits;
  }
  return part;
}

Part take_part(std::string_view& text) {
  const auto letters =
      static_cast<std::size_t>(std::ranges::find_if_not(text, is_letter) - text.begin());
  for (std::size_t month = 0; letters >= 3 && month < kMonths.size(); ++month) {
    if (letters <= kMonths[month].size() && take(text, kMonths[month].substr(0, letters))) {
      return {static_cast<int>(month) + 1, 0};
    }
  }
  return take_digits(text);
}

char take_separator(std::string_view& text) {
  if (text.empty() || std::string_view("-/., ").find(text[0]) == std::string_view::npos) return 0;
  const char separator = text[0];
  text = trim(text.substr(1));
  return separator;
}

/// The zone's lead over UTC in seconds, if `text` is a zone or nothing.
std::optional<int> parse_zone(std::string_view text) {
  if (text.empty() || spells(text, "z") || spells(text, "utc") || spells(text, "gmt")) return 0;
  const bool behind = take(text, "-");
  if (!behind && !take(text, "+")) return std::nullopt;
  const Part first = take_digits(text);
  const int minutes = first.digits == 4 ? first.value % 100
                      : take(text, ":") ? take_digits(text).value
                                        : 0;
  const int hours = first.digits == 4 ? first.value / 100 : first.value;
  if (!text.empty() || first.digits == 0 || hours > 14 || minutes > 59) return std::nullopt;
  return (behind ? -60 : 60) * (60 * hours + minutes);
}

/// As a fraction of a day.
std::optional<double> parse_time(std::string_view text) {
  Part hour = take_digits(text);
  if (!hour.is_short() || !take(text, ":")) return std::nullopt;
  const Part minute = take_digits(text);
  double seconds = take(text, ":") ? take_digits(text).value : 0;
  if (take(text, ".") || take(text, ",")) {
    for (double place = 0.1; !text.empty() && is_digit(text[0]); text.remove_prefix(1)) {
      seconds += place * (text[0] - '0');
      place /= 10;
    }
  }
  if (hour.value > 24 || minute.digits != 2 || minute.value > 59 || seconds >= 61) {
    return std::nullopt;
  }
  text = trim(text);
  if (take(text, "am")) hour.value %= 12;
  if (take(text, "pm")) hour.value = hour.value % 12 + 12;
  const std::optional<int> zone = parse_zone(trim(text));
  if (!zone) return std::nullopt;
  return (3600 * hour.value + 60 * minute.value + seconds - *zone) / 86400;
}

std::optional<double> to_days(int year, int month, int day, double time) {
  if (month > 12 || day > 31) return std::nullopt;
  const std::chrono::year_month_day date(std::chrono::year(year),
                                         std::chrono::month(static_cast<unsigned>(month)),
                                         std::chrono::day(static_cast<unsigned>(day)));
  if (!date.ok()) return std::nullopt;
  return static_cast<double>(std::chrono::sys_days(date).time_since_epoch().count()) + time;
}

DateReadings certain(std::optional<double> days) { return {days, days}; }

}  // namespace

DateReadings parse_date(std::string_view text) {
  if (const std::optional<double> time = parse_time(text)) return certain(time);
  const Part a = take_part(text);
  const char separator = take_separator(text);
  if (separator == 0) return {};
  const Part b = take_part(text);
  if (text.empty()) {
    if (a.digits == 4 && b.digits == 2 && separator == '-') {
      return certain(to_days(a.value, b.value, 1, 0));
    }
    return a.is_name() && b.digits == 4 ? certain(to_days(b.value, a.value, 1, 0)) : DateReadings{};
  }
  const char second_separator = take_separator(text);
  const Part c = take_digits(text);
  const bool timed = take(text, "t") || take(text, " ") || take(text, ", ");
  const std::optional<double> time = timed ? parse_time(trim(text)) : 0.0;
  if (!time || (!timed && !text.empty()) || second_separator == 0) return {};

  if (a.is_name() && b.is_short() && c.is_year()) {
    return certain(to_days(c.year(), a.value, b.value, *time));
  }
  if (a.is_short() && b.is_name() && c.is_year()) {
    return certain(to_days(c.year(), b.value, a.value, *time));
  }
  if (separator != second_separator || separator == ',' || separator == ' ') return {};
  if (a.digits == 4 && (b.is_short() || b.is_name()) && c.is_short()) {
    return certain(to_days(a.value, b.value, c.value, *time));
  }
  if (!a.is_short() || !b.is_short() || !c.is_year()) return {};
  const std::optional<double> day_first = to_days(c.year(), b.value, a.value, *time);
  if (separator == '.') {
    // Dates with points put the day first, and 1.2.10 is a version.
    return c.digits == 4 || a.digits + b.digits == 4 ? certain(day_first) : DateReadings{};
  }
  return {day_first, to_days(c.year(), a.value, b.value, *time)};
}

}  // namespace hfhr::table
