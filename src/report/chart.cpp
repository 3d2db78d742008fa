#include "report/chart.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "report/axis.hpp"
#include "report/text_table.hpp"
#include "support/statistics.hpp"
#include "support/text.hpp"

namespace hfhr::report {
namespace {

constexpr double kWidth = 480;
constexpr double kLetter = 7;  // about the width of a letter
constexpr double kLine = 18;

// Okabe and Ito's colours, which colour-blind readers can tell apart. Dashes differ too, for print.
constexpr std::array kColours{"#0072B2", "#D55E00", "#009E73", "#CC79A7",
                              "#E69F00", "#56B4E9", "#000000"};
constexpr std::array kDashes{"none", "7 2", "none", "2 2", "9 2 2 2"};

// A square, a triangle up and down, a diamond and a cross, each from its centre.
constexpr std::array kSymbols{"m-3.5 -3.5h7v7h-7z", "m0 -5l4.5 8h-9z", "m0 5l4.5 -8h-9z",
                              "m0 -5l5 5l-5 5l-5 -5z", "m-5 0h10m-5 -5v10"};

struct Drawing {
  std::string body;
  double height;
};

struct Frame {
  double left;
  double top;
  double width;
  double height;

  double x(double position) const { return left + width * position; }
  double y(double position) const { return top + height * (1 - position); }
};

std::string text(double x, double y, const std::string& content, const char* anchor = "middle",
                 const std::string& more = "") {
  return fmt::format(R"(<text x="{:.1f}" y="{:.1f}" text-anchor="{}"{}>{}</text>)", x, y, anchor,
                     more, escape_markup(content));
}

std::string line(double x1, double y1, double x2, double y2, const std::string& style) {
  return fmt::format(R"(<path d="M{:.1f} {:.1f}L{:.1f} {:.1f}" {}/>)", x1, y1, x2, y2, style);
}

double chart_width(const Chart& chart) { return chart.is_wide ? 2 * kWidth : kWidth; }

std::string title(const std::string& content, double width = kWidth) {
  return text(width / 2, 20, shorten(content, static_cast<std::size_t>(58 * width / kWidth)),
              "middle", R"( font-weight="bold")");
}

std::string document(const Drawing& drawing, double width, const std::string& name) {
  return fmt::format(
      R"(<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {0:.0f} {1:.0f}" width="{0:.0f}" height="{1:.0f}" role="img" )"
      R"(font-family="Helvetica, Arial, sans-serif" font-size="13" fill="#222"><title>{2}</title>)"
      R"(<rect width="100%" height="100%" fill="white"/>{3}</svg>)"
      "\n",
      width, drawing.height, escape_markup(name), drawing.body);
}

// Slanted labels need this much more room under the axis.
constexpr double kSlantedRoom = 56;

std::string draw_x_axis(const Frame& frame, const Axis& axis, const std::string& label,
                        bool slanted = false) {
  std::string body;
  for (const Axis::Tick& tick : axis.ticks()) {
    const double x = frame.x(axis.position(tick.value));
    const double y = frame.y(0) + 16;
    body += line(x, frame.y(0), x, frame.y(1), R"(stroke="#e4e4e4")") +
            (slanted ? text(x, y, shorten(tick.label, 14), "end",
                            fmt::format(" transform=\"rotate(-40 {:.1f} {:.1f})\"", x, y))
                     : text(x, y, tick.label));
  }
  return body +
         text(frame.x(0.5), frame.y(0) + 35 + (slanted ? kSlantedRoom : 0), shorten(label, 50)) +
         fmt::format(
             R"(<rect x="{:.1f}" y="{}" width="{:.1f}" height="{}" fill="none" stroke="#666"/>)",
             frame.left, frame.top, frame.width, frame.height);
}

std::string draw_y_axis(const Frame& frame, const Axis& axis, const std::string& label) {
  std::string body;
  for (const Axis::Tick& tick : axis.ticks()) {
    const double y = frame.y(axis.position(tick.value));
    body += line(frame.x(0), y, frame.x(1), y, R"(stroke="#e4e4e4")") +
            text(frame.left - 6, y + 4, tick.label, "end");
  }
  return body + text(-frame.y(0.5), 17, shorten(label, 38), "middle", " transform=\"rotate(-90)\"");
}

struct Pen {
  Pen(const Series& series, std::size_t index, bool marks_lines)
      : symbol(marks_lines && series.mark != Mark::kReference ? index % kSymbols.size()
                                                              : kSymbols.size()),
        colour(series.mark == Mark::kReference ? "#777" : kColours[index % kColours.size()]),
        stroke(fmt::format(
            R"(fill="none" stroke="{}" stroke-width="1.8" stroke-dasharray="{}")", colour,
            series.mark == Mark::kReference ? "4 4" : kDashes[index % kDashes.size()])),
        draws_line(series.mark != Mark::kPoints),
        draws_points(series.mark == Mark::kPoints || series.mark == Mark::kLineAndPoints) {}

  std::string point(double x, double y) const {
    return draws_points
               ? fmt::format(
                     R"(<circle cx="{:.1f}" cy="{:.1f}" r="2.6" fill="{}" fill-opacity="0.8"/>)", x,
                     y, colour)
               : "";
  }

  std::string mark(double x, double y) const {
    if (symbol == kSymbols.size()) return "";
    return fmt::format(
        R"(<path d="M{:.1f} {:.1f}{}" fill="white" stroke="{}" stroke-width="1.8"/>)", x, y,
        kSymbols[symbol], colour);
  }

  std::size_t symbol;
  std::string colour;
  std::string stroke;
  bool draws_line;
  bool draws_points;
};

std::string draw_series(const Series& series, const Pen& pen, const Frame& frame,
                        const Axis& across, const Axis& up) {
  const auto height_of = [&](double value) {
    return frame.y(std::clamp(up.position(value), -2.0, 3.0));
  };
  std::string path;
  std::string marks;
  std::string cross;
  std::string upper_edge;
  std::string lower_edge;
  // Symbols take turns along the axis.
  constexpr double kSymbolGap = 18;
  double next_symbol = frame.x(0) + kSymbolGap * (static_cast<double>(pen.symbol) + 0.5);
  for (std::size_t i = 0; i < series.x.size(); ++i) {
    if (!across.can_show(series.x[i]) || !up.can_show(series.y[i])) continue;
    const double x = frame.x(across.position(series.x[i]));
    const double y = height_of(series.y[i]);
    path += fmt::format("{}{:.1f} {:.1f}", path.empty() ? 'M' : 'L', x, y);
    if (series.mark == Mark::kBand) {
      upper_edge += fmt::format("{:.1f},{:.1f} ", x, height_of(series.high[i]));
      lower_edge.insert(0, fmt::format("{:.1f},{:.1f} ", x, height_of(series.low[i])));
    } else if (!series.low.empty() && up.can_show(series.low[i]) && up.can_show(series.high[i])) {
      marks += line(x, height_of(series.low[i]), x, height_of(series.high[i]),
                    fmt::format(R"(stroke="{}" stroke-opacity="0.4")", pen.colour));
    }
    marks += pen.point(x, y);
    if (x >= next_symbol) marks += pen.mark(x, y);
    while (x >= next_symbol) next_symbol += kSymbolGap * kSymbols.size();
    cross = fmt::format(
        R"(<path d="M{:.1f} {:.1f}m-5 -5l10 10m0 -10l-10 10" stroke="{}" stroke-width="2.5"/>)",
        std::clamp(x, frame.x(0) + 6, frame.x(1) - 6),
        std::clamp(y, frame.y(1) + 6, frame.y(0) - 6), pen.colour);
  }
  if (!upper_edge.empty()) {
    marks += fmt::format(R"(<polygon points="{}{}" fill="{}" fill-opacity="0.2"/>)", upper_edge,
                         lower_edge, pen.colour);
  }
  return (pen.draws_line && !path.empty() ? fmt::format(R"(<path d="{}" {}/>)", path, pen.stroke)
                                          : "") +
         marks + (series.diverged ? cross : "");
}

std::pair<Axis, Axis> axes_of(const Chart& chart) {
  std::vector<double> xs;
  std::vector<double> ys = chart.y_span;
  for (const Series& series : chart.series) {
    xs.insert(xs.end(), series.x.begin(), series.x.end());
    for (const auto* values : {&series.y, &series.low, &series.high}) {
      for (const double value : *values)
        ys.push_back(std::clamp(value, chart.y_floor, chart.y_limit));
    }
  }
  return {chart.x_names.empty() ? Axis(xs, chart.log_x, chart.linear_within) : Axis(chart.x_names),
          Axis(ys, chart.log_y, chart.linear_within)};
}

Drawing draw(const Chart& chart) {
  auto [across, up] = axes_of(chart);
  if (!chart.x_ticks.empty()) across.set_ticks(chart.x_ticks);
  std::size_t longest = 3;
  for (const Axis::Tick& tick : up.ticks()) longest = std::max(longest, tick.label.size());
  const double left = 34 + kLetter * static_cast<double>(longest);
  const Frame frame{left, 32, chart_width(chart) - left - 20, 250};
  std::string curves;
  std::string legend;
  double x = 20;
  const bool slanted = std::ranges::any_of(chart.x_names, [&](const std::string& name) {
    return kLetter * static_cast<double>((display_width(name) + 1) * chart.x_names.size()) >
           frame.width;
  });
  double y = frame.y(0) + 58 + (slanted ? kSlantedRoom : 0);
  std::size_t coloured = 0;
  for (const Series& series : chart.series) {
    const Pen pen(series, series.mark == Mark::kReference ? 0 : coloured++, chart.marks_lines);
    curves += draw_series(series, pen, frame, across, up);
    if (series.label.empty()) continue;
    const std::string label = shorten(series.label, 48) + (series.diverged ? " (diverged)" : "");
    const double width = 50 + kLetter * static_cast<double>(display_width(label));
    if (x + width > chart_width(chart) && x > 20) {
      x = 20;
      y += kLine;
    }
    legend += (pen.draws_line ? line(x, y - 4, x + 24, y - 4, pen.stroke) : "") +
              pen.point(x + 12, y - 4) + pen.mark(x + 12, y - 4) + text(x + 29, y, label, "start");
    x += width;
  }
  // An inner svg clips the curves without an id, which would clash among the charts of one page.
  const std::string clipped = fmt::format(
      R"(<svg x="{0:.1f}" y="{1}" width="{2:.1f}" height="{3}" viewBox="{0:.1f} {1} {2:.1f} {3}">{4}</svg>)",
      frame.left, frame.top, frame.width, frame.height, curves);
  const auto scale = [](bool is_log) { return is_log ? ", log scale" : ""; };
  return {title(chart.title, chart_width(chart)) +
              draw_y_axis(frame, up, chart.y_label + scale(chart.log_y)) +
              draw_x_axis(frame, across, chart.x_label + scale(chart.log_x), slanted) + clipped +
              legend,
          legend.empty() ? y - 12 : y + 12};
}

}  // namespace

bool is_skewed(const std::vector<double>& values) {
  using support::sample_quantile;
  const double range = sample_quantile(values, 1) - sample_quantile(values, 0);
  return sample_quantile(values, 0.75) - sample_quantile(values, 0) < 0.25 * range;
}

std::string to_svg(const Chart& chart) {
  return document(draw(chart), chart_width(chart), chart.title);
}

std::string to_svg(const std::vector<Chart>& charts, std::size_t columns) {
  Drawing all{"", 0};
  double top = 0;
  for (std::size_t i = 0; i < charts.size(); ++i) {
    if (i % columns == 0) top = all.height;
    const Drawing one = draw(charts[i]);
    all.body +=
        fmt::format("<g transform=\"translate({} {})\">{}</g>",
                    chart_width(charts[0]) * static_cast<double>(i % columns), top, one.body);
    all.height = std::max(all.height, top + one.height);
  }
  return document(all,
                  chart_width(charts[0]) * static_cast<double>(std::min(columns, charts.size())),
                  charts.front().title);
}

std::string to_csv(const std::vector<Chart>& charts) {
  using support::csv_number;
  std::string csv = "chart,series,x,y,low,high\n";
  for (const Chart& chart : charts) {
    for (const Series& one : chart.series) {
      for (std::size_t i = 0; i < one.x.size(); ++i) {
        csv += fmt::format("{},{},{},{},{},{}\n", support::csv_cell(chart.title),
                           support::csv_cell(one.label), csv_number(one.x[i]), csv_number(one.y[i]),
                           csv_number(one.low.empty() ? NAN : one.low[i]),
                           csv_number(one.high.empty() ? NAN : one.high[i]));
      }
    }
  }
  return csv;
}

std::string to_svg(const BarChart& chart) {
  constexpr std::size_t kLongestLabel = 26;
  std::size_t longest = 0;
  for (const std::string& label : chart.labels)
    longest = std::max(longest, std::min(kLongestLabel, display_width(label)));
  const double left = 22 + 1.1 * kLetter * static_cast<double>(longest);
  const Frame frame{left, 32, kWidth - left - 20,
                    kLine * static_cast<double>(chart.labels.size()) + 6};
  std::vector<double> values = chart.values;
  values.push_back(0);
  const Axis axis(values, false);
  std::string body = title(chart.title) + draw_x_axis(frame, axis, chart.value_label);
  for (std::size_t i = 0; i < chart.labels.size(); ++i) {
    const double top = frame.top + 5 + kLine * static_cast<double>(i);
    body +=
        text(left - 6, top + 11, shorten(chart.labels[i], kLongestLabel), "end") +
        fmt::format(
            R"(<rect x="{:.1f}" y="{:.1f}" width="{:.1f}" height="14" fill="{}"><title>{}</title></rect>)",
            left, top, frame.width * axis.position(chart.values[i]), kColours[0],
            escape_markup(chart.labels[i]));
  }
  return document({body, frame.y(0) + 46}, kWidth, chart.title);
}

}  // namespace hfhr::report
