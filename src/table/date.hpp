#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

namespace hfhr::table {

/// How to read 01/02/2024.
enum class DateOrder : std::uint8_t { kUnknown, kDayFirst, kMonthFirst };

/// A date's two readings, in days since 1970-01-01 UTC. They are equal unless the order matters.
struct DateReadings {
  std::optional<double> day_first;
  std::optional<double> month_first;

  bool any() const { return day_first || month_first; }
};

/// Reads a date, a date with a time, or a time of day.
DateReadings parse_date(std::string_view text);

}  // namespace hfhr::table
