#pragma once

#include <cmath>
#include <string>
#include <vector>

#include "report/axis.hpp"

namespace hfhr::report {

enum class Mark {
  kLine,
  kPoints,
  kLineAndPoints,
  kBand,      ///< a line, with its intervals as one shaded band
  kReference  ///< a grey dashed line, for what theory expects
};

struct Series {
  /// Empty for no entry in the legend.
  std::string label;
  Mark mark = Mark::kLine;
  /// A cross then marks the last point.
  bool diverged = false;
  std::vector<double> x;
  std::vector<double> y;
  /// An interval about each y, or empty.
  std::vector<double> low;
  std::vector<double> high;

  void add(double at, double value) {
    x.push_back(at);
    y.push_back(value);
  }
};

struct Chart {
  std::string title;
  std::string x_label;
  std::string y_label;
  bool log_x = false;
  bool log_y = false;
  std::vector<Series> series;
  /// Larger values run off the top, so that they do not flatten the rest.
  double y_limit = HUGE_VAL;
  double y_floor = -HUGE_VAL;
  /// If positive, a log scale turns linear within this distance of 0, and so can show any value.
  double linear_within = 0;
  /// If not empty, the x values 0, 1, 2… stand for these.
  std::vector<std::string> x_names;
  /// Values that the y axis must hold too, so that several charts can share one.
  std::vector<double> y_span;
  /// Whether each line carries a symbol of its own, which shows where lines lie on each other.
  bool marks_lines = false;
  /// If not empty, they take the place of the x axis's own.
  std::vector<Axis::Tick> x_ticks;
  /// Whether it takes the room of two.
  bool is_wide = false;
};

/// Whether a linear scale would crowd most of the values into a small part of it.
bool is_skewed(const std::vector<double>& values);

std::string to_svg(const Chart& chart);

/// The numbers of the charts, with a line for each point.
std::string to_csv(const std::vector<Chart>& charts);

struct BarChart {
  std::string title;
  std::string value_label;
  std::vector<std::string> labels;
  std::vector<double> values;
};

std::string to_svg(const BarChart& chart);

/// Charts side by side in rows of `columns`, as one figure.
std::string to_svg(const std::vector<Chart>& charts, std::size_t columns);

}  // namespace hfhr::report
