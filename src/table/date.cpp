#include "table/date.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>

#include "table/number.hpp"
#include "table/words.hpp"

namespace hfhr::table {
namespace {

constexpr std::array<std::string_view, 12> kMonths = {
    "january", "february", "march",     "april",   "may",      "june",
    "july",    "august",   "september", "october", "november", "december"};

/// A run of digits, or a month's name.
struct Part {
  int value = 0;
  std::size_t digits = 0;

  bool is_name() const { return digits == 0 && value > 0; }
  bool is_short() const { return digits == 1 || digits == 2; }
  bool is_year() const { return digits == 2 || digits == 4; }
  int year() const { return digits == 4 ? value : value + (value < 69 ? 2000 : 1900); }
};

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

DateReadings certain(std::optional<double> days, Part year = {}) {
  return {days, days, false, days && year.digits == 2};
}

bool is_likely_year(int year) { return year >= 1800 && year <= 2100; }

// 202403, 20240331, 2024033112, 20240331T120000Z and so on.
std::optional<double> parse_compact(std::string_view text) {
  const auto take_exactly = [&](std::size_t count) {
    std::string_view digits = text.substr(0, count);
    if (digits.size() < count || !all_digits(digits)) return -1;
    text.remove_prefix(count);
    return take_digits(digits).value;
  };
  const int year = take_exactly(4);
  const int month = take_exactly(2);
  if (!is_likely_year(year) || month < 0) return std::nullopt;
  if (text.empty()) return to_days(year, month, 1, 0);
  const int day = take_exactly(2);
  if (day < 0) return std::nullopt;
  if (text.empty()) return to_days(year, month, day, 0);
  if (!take(text, "t") && !take(text, " ")) take(text, "_");
  std::optional<double> time = parse_time(text);
  if (!time) {
    const int hour = take_exactly(2);
    const int minute = std::max(0, take_exactly(2));
    const int second = std::max(0, take_exactly(2));
    if (hour < 0 || (!text.empty() && is_digit(text[0]))) return std::nullopt;
    time = parse_time(fmt::format("{}:{:02}:{:02}{}", hour, minute, second, text));
  }
  return time ? to_days(year, month, day, *time) : std::nullopt;
}

// The start of a year's month, quarter, half or ISO week, by its letter.
std::optional<double> start_of(int year, char unit, int number) {
  if (!is_likely_year(year) || number < 1 || number > 53) return std::nullopt;
  if (unit == 'w') {
    const double fourth = to_days(year, 1, 4, 0).value_or(0);
    const double since_monday = fourth + 3 - 7 * std::floor((fourth + 3) / 7);
    return fourth - since_monday + 7 * (number - 1);
  }
  const int months = unit == 'm' ? 1 : unit == 'q' ? 3 : unit == 'h' || unit == 's' ? 6 : 0;
  return months > 0 ? to_days(year, months * (number - 1) + 1, 1, 0) : std::nullopt;
}

// The unit's letter, if a number follows it.
char take_unit(std::string_view& text) {
  if (text.size() < 2 || !is_letter(text[0]) || !is_digit(text[1])) return 0;
  const char unit = text[0];
  text.remove_prefix(1);
  return unit;
}

// 2024M03, 2024-Q1, 2024-W13, 2024/03, 2024 Mar.
std::optional<double> parse_year_first(std::string_view text) {
  const Part year = take_digits(text);
  const char separator = take_separator(text);
  const char unit = take_unit(text);
  const Part number = take_part(text);
  // 2024.1 and 2024,3 are numbers.
  const bool is_whole = unit != 0 || number.is_name() || number.digits == 2 ||
                        (number.digits == 1 && (separator == '/' || separator == '-'));
  if (year.digits != 4 || !is_whole || !text.empty()) return std::nullopt;
  return start_of(year.value, unit != 0 ? unit : 'm', number.value);
}

// 03/2024, Q1 2024, 1Q24, Mar-24, 31MAR2024.
std::optional<double> parse_year_last(std::string_view text) {
  char unit = take_unit(text);
  const Part number = take_part(text);
  if (unit == 0 && number.is_short()) unit = take_unit(text);
  const char separator = take_separator(text);
  const bool is_elided = take(text, "'");
  const Part next = take_part(text);
  if (unit == 0 && number.is_short() && next.is_name()) {
    const Part year = take_digits(text);
    const std::optional<double> time = text.empty()                         ? 0.0
                                       : take(text, ":") || take(text, " ") ? parse_time(text)
                                                                            : std::nullopt;
    if (!year.is_year() || !time) return std::nullopt;
    return to_days(year.year(), next.value, number.value, *time);
  }
  // "Mar 24" is a day, 03/24 may be one, and 3.2024 is a number.
  const bool is_year =
      next.digits == 4 ? unit != 0 || number.digits != 1 || separator == '/' || separator == '-'
                       : next.digits == 2 &&
                             (unit != 0 || (number.is_name() && (separator != ' ' || is_elided)));
  if (!is_year || number.digits > 2 || !text.empty()) return std::nullopt;
  return start_of(next.year(), unit != 0 ? unit : 'm', number.value);
}

struct Unit {
  std::string_view name;
  double seconds;
};

// Each stands before those that it starts with.
constexpr std::array<Unit, 19> kUnits = {{{"days", 86400},
                                          {"day", 86400},
                                          {"d", 86400},
                                          {"hours", 3600},
                                          {"hour", 3600},
                                          {"hrs", 3600},
                                          {"hr", 3600},
                                          {"h", 3600},
                                          {"minutes", 60},
                                          {"minute", 60},
                                          {"mins", 60},
                                          {"min", 60},
                                          {"ms", 0.001},
                                          {"m", 60},
                                          {"seconds", 1},
                                          {"second", 1},
                                          {"secs", 1},
                                          {"sec", 1},
                                          {"s", 1}}};

// 36:10:05.5, 4:30 or 3:15 pm.
std::optional<double> parse_clock(std::string_view text) {
  const auto colons = std::ranges::count(text, ':');
  if (colons == 0 || colons > 2) return std::nullopt;
  if (text.ends_with('m')) {
    const std::optional<double> time = parse_time(text);
    return time ? std::optional(std::round(*time * 86400)) : std::nullopt;
  }
  const Part first = take_digits(text);
  double total = first.value;
  while (first.digits > 0 && take(text, ":")) {
    const Part part = take_digits(text);
    if (part.digits != 2 || part.value > 59) return std::nullopt;
    total = 60 * total + part.value;
  }
  if (text.empty()) return total;
  const bool is_fraction = (text[0] == '.' || text[0] == ',') && all_digits(text.substr(1));
  return is_fraction ? std::optional(total + parse_plain_number(text, text[0])) : std::nullopt;
}

}  // namespace

std::optional<int> zone_of(std::string_view date) {
  const std::size_t time =
      date.find(':') != std::string_view::npos ? date.find(':') : date.find('T', 8);
  const std::size_t zone = date.find_first_of("+-ZzUuGg", time);
  return zone == std::string_view::npos ? std::nullopt : parse_zone(date.substr(zone));
}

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
    return certain(to_days(c.year(), a.value, b.value, *time), c);
  }
  if (a.is_short() && b.is_name() && c.is_year()) {
    return certain(to_days(c.year(), b.value, a.value, *time), c);
  }
  if (separator != second_separator || separator == ',' || separator == ' ') return {};
  if (a.digits == 4 && (b.is_short() || b.is_name()) && c.is_short()) {
    return certain(to_days(a.value, b.value, c.value, *time));
  }
  if (!a.is_short() || !b.is_short() || !c.is_year()) return {};
  const std::optional<double> day_first = to_days(c.year(), b.value, a.value, *time);
  if (separator == '.') {
    // Dates with points put the day first, and 1.2.10 is a version.
    if (c.digits < 4 && a.digits + b.digits < 4) return {};
  }
  return {day_first, to_days(c.year(), a.value, b.value, *time), separator == '.', c.digits == 2};
}

std::optional<double> parse_period(std::string_view text) {
  std::string plain = fold(text);
  // The marks of the year, month and day in Chinese, Japanese and Korean.
  for (const std::string_view mark : {"年", "月", "日", "년", "월", "일"}) {
    const std::size_t at = plain.find(mark);
    if (at != std::string::npos) plain.replace(at, 3, at + 3 < plain.size() ? "-" : "");
  }
  if (const DateReadings date = parse_date(plain); date.any() && date.day_first == date.month_first)
    return date.day_first;
  if (const std::optional<double> days = parse_compact(plain)) return days;
  if (const std::optional<double> days = parse_year_first(plain)) return days;
  return parse_year_last(plain);
}

std::optional<double> parse_duration(std::string_view text) {
  const std::string plain = fold(text);
  text = plain;
  const double sign = take(text, "-") ? -1 : 1;
  // As in PT1H30M, 1h 30min, or "2 days, 4:00:45".
  const bool is_iso = take(text, "p");
  bool may_have_minutes = !is_iso;
  std::optional<double> total;
  while (!text.empty()) {
    if (is_iso && take(text, "t")) may_have_minutes = true;
    // Python writes an hour before zero as "-1 day, 23:00:00", and pandas puts a + before the
    // clock.
    if (total) take(text, "+");
    if (const std::optional<double> clock = parse_clock(text))
      return total ? sign * *total + *clock : sign * *clock;
    const std::size_t digits = std::min(text.find_first_not_of("0123456789."), text.size());
    const double count = parse_plain_number(text.substr(0, digits), '.');
    text = trim(text.substr(digits));
    const auto unit =
        std::ranges::find_if(kUnits, [&](const Unit& one) { return take(text, one.name); });
    if (std::isnan(count) || unit == kUnits.end()) return std::nullopt;
    // By itself, 5m is as likely to be metres or millions.
    if (unit->name == "m" && (!may_have_minutes || (!is_iso && !total && text.empty())))
      return std::nullopt;
    total = total.value_or(0) + count * unit->seconds;
    take(text, ",");
    text = trim(text);
  }
  return total ? std::optional(sign * *total) : std::nullopt;
}

ClockForm clock_form(std::string_view duration) {
  const bool is_bare = std::ranges::count(duration, ':') == 1 && is_digit(duration.back());
  return is_bare ? ClockForm::kTwoParts : ClockForm::kFull;
}

std::string date_text(double days) {
  const auto milliseconds = static_cast<std::int64_t>(std::llround(days * 86'400'000));
  const std::chrono::sys_time<std::chrono::milliseconds> moment{
      std::chrono::milliseconds(milliseconds)};
  const auto midnight = std::chrono::floor<std::chrono::days>(moment);
  const std::chrono::year_month_day date(midnight);
  const std::int64_t time = (moment - midnight).count();
  std::string text =
      fmt::format("{:04}-{:02}-{:02}", static_cast<int>(date.year()),
                  static_cast<unsigned>(date.month()), static_cast<unsigned>(date.day()));
  if (time > 0)
    text +=
        fmt::format("T{:02}:{:02}:{:02}", time / 3'600'000, time / 60'000 % 60, time / 1000 % 60);
  return time % 1000 > 0 ? text + fmt::format(".{:03}", time % 1000) : text;
}

}  // namespace hfhr::table
