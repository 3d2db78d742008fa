#pragma once

#include <filesystem>
#include <string>
#include <utility>
#include <vector>

#include "report/chart.hpp"
#include "report/text_table.hpp"

namespace hfhr::report {

/// One self-contained HTML page. Everything given to it is escaped.
class Page {
 public:
  explicit Page(std::string title) : title_(std::move(title)) {}

  /// `tone` is good, caution or unreliable.
  void verdict(const std::string& tone, const std::string& headline,
               const std::vector<std::string>& paragraphs);
  void heading(const std::string& text);
  void paragraph(const std::string& text);
  void list(const std::vector<std::string>& items);
  void table(const TextTable& table);
  /// A table that is folded away until it is clicked.
  void folded_table(const std::string& label, const TextTable& table);
  void code(const std::string& text);

  /// Shows a chart, which is also saved as `name`.svg.
  template <class AnyChart>
  void figure(const std::string& name, const AnyChart& chart) {
    files_.emplace_back(name + ".svg", to_svg(chart));
    show(files_.back().second);
  }
  /// Shows charts that flow with the page's width, and saves them as one figure.
  void figure(const std::string& name, const std::vector<Chart>& charts);

  std::string html() const;
  /// Writes report.html and the figures.
  void write(const std::filesystem::path& folder) const;

 private:
  void show(const std::string& svg) { body_ += "<figure>" + svg + "</figure>"; }

  std::string title_;
  std::string body_;
  std::vector<std::pair<std::string, std::string>> files_;
};

}  // namespace hfhr::report
