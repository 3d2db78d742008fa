#include "report/axis.hpp"
#include "support/text.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace hfhr::report {

namespace {

// Short enough for the margin of a chart.
std::string tick_label(double value, int digits = 6) {
  for (const auto& [unit, letter] : {std::pair{1e12, "T"}, {1e9, "B"}, {1e6, "M"}}) {
    if (digits <= 6 && std::abs(value) >= unit && std::abs(value) < 1e3 * unit)
      return support::readable(value / unit, digits) + letter;
  }
  return support::readable(value, digits);
}

}  // namespace

Axis::Axis(const std::vector<double>& values, bool logarithmic, double linear_within)
    : logarithmic_(logarithmic), linear_within_(logarithmic ? linear_within : 0) {
  double low = HUGE_VAL;
  double high = -HUGE_VAL;
  for (const double value : values) {
    if (!can_show(value)) continue;
    low = std::min(low, stretch(value));
    high = std::max(high, stretch(value));
  }
  if (low > high) low = high = 0;
  const double least_span = 1e-13 * std::abs(high);
  const double margin =
      high - low > least_span ? 0.04 * (high - low) : std::max(0.5, 0.05 * std::abs(high));
  low_ = low == 0 && !logarithmic ? 0 : low - margin;
  high_ = high + margin;
  if (!logarithmic) {
    add_linear_ticks(low_, high_);
  } else if (linear_within_ > 0) {
    add_signed_log_ticks();
  } else if (high_ - low_ < 0.8) {
    add_linear_ticks(std::pow(10, low_), std::pow(10, high_));
    // They crowd together at the high end.
    double last = -1;
    std::erase_if(ticks_, [&](const Tick& tick) {
      const bool is_crowded =
          position(tick.value) - last < 0.03 * static_cast<double>(tick.label.size() + 1);
      if (!is_crowded) last = position(tick.value);
      return is_crowded;
    });
  } else {
    add_log_ticks();
  }
}

Axis::Axis(const std::vector<std::string>& names)
    : low_(-0.5), high_(static_cast<double>(names.size()) - 0.5) {
  for (const std::string& name : names)
    ticks_.push_back({static_cast<double>(ticks_.size()), name});
}

double Axis::stretch(double value) const {
  if (linear_within_ > 0) return std::asinh(value / linear_within_);
  return logarithmic_ ? std::log10(value) : value;
}

// Round values, each if it keeps clear of the rounder ones.
void Axis::add_signed_log_ticks() {
  const auto add = [&](double value) {
    const auto is_clear = [&](const Tick& tick) {
      return std::abs(position(tick.value) - position(value)) > 0.13;
    };
    if (position(value) >= 0 && position(value) <= 1 && std::ranges::all_of(ticks_, is_clear))
      ticks_.push_back({value, tick_label(value)});
  };
  add(0);
  const double first = std::floor(std::log10(linear_within_));
  for (const double multiple : {1, 3, 2, 5}) {
    for (int decade = 0; decade < 30; ++decade) {
      add(multiple * std::pow(10, first + decade));
      add(-multiple * std::pow(10, first + decade));
    }
  }
}

bool Axis::can_show(double value) const {
  return std::isfinite(value) && (!logarithmic_ || linear_within_ > 0 || value > 0);
}

double Axis::position(double value) const { return (stretch(value) - low_) / (high_ - low_); }

void Axis::add_linear_ticks(double low, double high) {
  const double largest = std::max(std::abs(low), std::abs(high));
  // Long labels need more room.
  const double rough = (high - low) / (largest > 1e4 * (high - low) || largest >= 1e5 ? 4 : 7);
  const double power = std::pow(10, std::floor(std::log10(rough)));
  double step = 10 * power;
  for (const double multiple : {5, 2, 1}) {
    if (multiple * power >= rough) step = multiple * power;
  }
  // One tick alone gives no scale.
  if (high - low < 2 * step) step = 2 * power;
  const int digits = std::max(6, static_cast<int>(std::log10(largest / step)) + 2);
  const double first = std::ceil(low / step);
  for (int i = 0; i < 12 && (first + i) * step <= high; ++i) {
    const double value = (first + i) * step + 0.0;  // Adding zero turns −0 into 0.
    ticks_.push_back({value, tick_label(value, digits)});
  }
}

void Axis::add_log_ticks() {
  const double decades = high_ - low_;
  // Long labels need more room.
  const bool are_long = high_ > 4 || low_ < -3;
  const int stride = static_cast<int>(decades / (are_long ? 5 : 7)) + 1;
  for (auto exponent = static_cast<int>(std::floor(low_)); exponent <= high_; ++exponent) {
    for (const double multiple : {1, 2, 5}) {
      const double value = multiple * std::pow(10, exponent);
      const bool wanted = multiple == 1 ? exponent % stride == 0 : decades < (are_long ? 1.7 : 2.6);
      if (wanted && position(value) >= 0 && position(value) <= 1) {
        ticks_.push_back({value, exponent < -4 || exponent > 14
                                     ? fmt::format("{}e{}", multiple, exponent)
                                     : tick_label(value)});
      }
    }
  }
}

}  // namespace hfhr::report
