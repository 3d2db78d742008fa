#include "report/text_table.hpp"
#include "support/text.hpp"

#include <fmt/format.h>
#include <utf8proc.h>

#include <algorithm>
#include <cmath>

namespace hfhr::report {
namespace {

// Calls visit(code point, its bytes). A byte that is not UTF-8 has the code point −1.
template <class Visit>
void for_each_letter(std::string_view text, Visit visit) {
  while (!text.empty()) {
    utf8proc_int32_t code = -1;
    const auto length = static_cast<std::size_t>(std::max<utf8proc_ssize_t>(
        1, utf8proc_iterate(reinterpret_cast<const utf8proc_uint8_t*>(text.data()),
                            static_cast<utf8proc_ssize_t>(text.size()), &code)));
    visit(code, text.substr(0, length));
    text.remove_prefix(length);
  }
}

std::size_t width_of(utf8proc_int32_t code) {
  return code < 0 ? 1 : static_cast<std::size_t>(utf8proc_charwidth(code));
}

}  // namespace

std::string to_text(const TextTable& table) {
  std::vector<std::size_t> widths(table.front().size());
  for (const auto& row : table) {
    for (std::size_t i = 0; i < row.size(); ++i)
      widths[i] = std::max(widths[i], display_width(row[i]));
  }
  std::string text;
  for (const auto& row : table) {
    for (std::size_t i = 0; i < row.size(); ++i) {
      text += row[i] + std::string(widths[i] + 2 - display_width(row[i]), ' ');
    }
    text.erase(text.find_last_not_of(' ') + 1);
    text += '\n';
  }
  return text;
}

std::string brief(double value) { return std::isfinite(value) ? support::readable(value) : "-"; }

std::string percent(double share) {
  return std::isfinite(share) ? fmt::format("{:.1f}%", 100 * share) : "-";
}

std::size_t display_width(std::string_view text) {
  std::size_t width = 0;
  for_each_letter(
      text, [&](utf8proc_int32_t code, std::string_view /*bytes*/) { width += width_of(code); });
  return width;
}

std::string shorten(std::string_view text, std::size_t width) {
  const std::size_t whole = display_width(text);
  if (whole <= width) return std::string(text);
  const std::size_t end_width = width / 3;
  std::string start;
  std::string end;
  std::size_t used = 0;
  for_each_letter(text, [&](utf8proc_int32_t code, std::string_view bytes) {
    if (used + end_width >= whole) end += bytes;
    used += width_of(code);
    if (used + end_width < width) start += bytes;
  });
  return start + "…" + end;
}

std::string escape_markup(std::string_view text) {
  std::string escaped;
  for_each_letter(text, [&](utf8proc_int32_t code, std::string_view bytes) {
    if (code == '&' || code == '<' || code == '>' || code == '"' || code == '\'') {
      escaped += fmt::format("&#{};", code);
    } else {
      const bool allowed_in_xml =
          (code >= ' ' && code != 0xFFFE && code != 0xFFFF) || code == '\n' || code == '\t';
      escaped += allowed_in_xml ? bytes : "\uFFFD";
    }
  });
  return escaped;
}

}  // namespace hfhr::report
