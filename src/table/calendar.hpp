#pragma once

// The parts of a date that come round again. Dates are in days since 1970.

#include <array>
#include <chrono>
#include <cmath>

namespace hfhr::table {

struct CalendarPart {
  const char* name;
  const char* cycle;
  /// How many values it has, and the days from one to the next.
  std::size_t count;
  double days;
  double (*start_of_cycle)(double date);

  /// From 0. The margin is for rounding.
  std::size_t value_of(double date) const {
    return static_cast<std::size_t>((date + 1e-7 - start_of_cycle(date + 1e-7)) / days) % count;
  }
};

template <bool OfTheYear>
double first_day(double date) {
  using namespace std::chrono;
  const year_month_day day{sys_days(days(static_cast<int>(std::floor(date))))};
  const sys_days first(day.year() / (OfTheYear ? January : day.month()) / 1);
  return static_cast<double>(first.time_since_epoch().count());
}

inline constexpr std::array<CalendarPart, 4> kCalendarParts{{
    {"time of the year", "year", 12, 30.51, first_day<true>},
    {"day of the month", "month", 31, 1, first_day<false>},
    {"day of the week", "week", 7, 1,
     [](double date) { return 7 * std::floor((date + 3) / 7) - 3; }},
    {"hour of the day", "day", 24, 1.0 / 24, [](double date) { return std::floor(date); }},
}};

}  // namespace hfhr::table
