#include "report/page.hpp"

#include <fmt/format.h>

#include "support/files.hpp"

namespace hfhr::report {
namespace {

constexpr const char* kStyle = R"(
body { font: 16px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 61rem;
       margin: 0 auto; padding: 0 1rem 3rem; overflow-wrap: break-word; }
h1 { font-size: 1.5rem; } h2 { font-size: 1.15rem; margin: 2rem 0 .5rem; }
p, ul { max-width: 48rem; }
.verdict { border-left: 6px solid; padding: .1rem 1rem; }
.good { border-color: #009E73; background: #eaf7f2; }
.caution { border-color: #E69F00; background: #fdf5e3; }
.unreliable { border-color: #D55E00; background: #fceee4; }
figure { display: inline-block; vertical-align: top; margin: .5rem 0; max-width: 100%; }
figure > svg { max-width: 100%; height: auto; }
.scroll { overflow-x: auto; margin: .8rem 0; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; font-size: .95rem; }
th, td { padding: .25rem .7rem; text-align: left; border-bottom: 1px solid #ddd; vertical-align: top; }
th { border-bottom-color: #666; }
@media (max-width: 30rem) { table { font-size: .8rem; } th, td { padding: .2rem .35rem; } }
summary { cursor: pointer; }
pre { background: #f4f4f4; padding: .8rem; white-space: pre-wrap; }
)";

std::string element(const char* tag, const std::string& text) {
  return fmt::format("<{0}>{1}</{0}>\n", tag, escape_markup(text));
}

}  // namespace

void Page::verdict(const std::string& tone, const std::string& headline,
                   const std::vector<std::string>& paragraphs) {
  body_ += fmt::format(R"(<div class="verdict {}"><p>{}</p>)", escape_markup(tone),
                       element("strong", headline));
  for (const std::string& text : paragraphs) paragraph(text);
  body_ += "</div>\n";
}

void Page::heading(const std::string& text) { body_ += element("h2", text); }
void Page::paragraph(const std::string& text) { body_ += element("p", text); }
void Page::code(const std::string& text) { body_ += element("pre", text); }

void Page::list(const std::vector<std::string>& items) {
  body_ += "<ul>";
  for (const std::string& item : items) body_ += element("li", item);
  body_ += "</ul>\n";
}

void Page::table(const TextTable& table) {
  body_ += R"(<div class="scroll"><table>)";
  for (const auto& row : table) {
    body_ += "<tr>";
    for (const std::string& cell : row) body_ += element(&row == table.data() ? "th" : "td", cell);
    body_ += "</tr>";
  }
  body_ += "</table></div>\n";
}

void Page::folded_table(const std::string& label, const TextTable& table) {
  body_ += "<details>" + element("summary", label);
  this->table(table);
  body_ += "</details>\n";
}

void Page::figure(const std::string& name, const std::vector<Chart>& charts) {
  files_.emplace_back(name + ".svg", to_svg(charts, charts.front().is_wide ? 1 : 2));
  for (const Chart& chart : charts) show(to_svg(chart));
}

void Page::write(const std::filesystem::path& folder) const {
  for (const auto& [name, svg] : files_) support::write_file(folder / name, svg);
  support::write_file(folder / "report.html", html());
}

std::string Page::html() const {
  return fmt::format(
      "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">"
      "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
      "{}<style>{}</style></head>\n<body>{}{}</body></html>\n",
      element("title", title_), kStyle, element("h1", title_), body_);
}

}  // namespace hfhr::report
