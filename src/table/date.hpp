#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace hfhr::table {

/// How to read 01/02/2024.
enum class DateOrder : std::uint8_t { kUnknown, kDayFirst, kMonthFirst };

/// A date's two readings, in days since 1970-01-01 UTC. They are equal unless the order matters.
struct DateReadings {
  std::optional<double> day_first;
  std::optional<double> month_first;
  /// Whether custom puts the day first, as it does between points.
  bool leans_day_first = false;
  /// Whether the year has two digits, and so was taken for one from 1969 to 2068.
  bool has_short_year = false;

  bool any() const { return day_first || month_first; }
};

/// Reads a date, a date with a time, or a time of day.
DateReadings parse_date(std::string_view text);

/// The lead over UTC in seconds of the zone that a date names, if it names one.
std::optional<int> zone_of(std::string_view date);

/// The start of a month, quarter, half-year or week, or a date without separators. These could be
/// codes or numbers as well, so it takes a whole column of them to tell.
std::optional<double> parse_period(std::string_view text);

/// In seconds. One of two parts, such as 4:30, counts in its second part: it is 270.
std::optional<double> parse_duration(std::string_view text);

/// Two parts do not show whether they are hours and minutes, or minutes and seconds. So they cannot
/// be compared with a full form, unless one column has had both.
enum class ClockForm : std::uint8_t { kBoth, kTwoParts, kFull };
ClockForm clock_form(std::string_view duration);

/// As in ISO 8601, to the millisecond, with no time if that is midnight.
std::string date_text(double days);

}  // namespace hfhr::table
