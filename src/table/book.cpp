#include "table/book.hpp"

#include <utf8proc.h>

#include <algorithm>
#include <charconv>
#include <utility>

#include "table/bytes.hpp"
#include "table/words.hpp"

namespace hfhr::table {
namespace {

// The UTF-16 code that an escape such as _x000D_ at the start of the text stands for, or -1.
int escaped_code(std::string_view text) {
  if (!text.starts_with("_x") || text.size() < 7 || text[6] != '_') return -1;
  std::uint16_t code = 0;
  return std::from_chars(&text[2], &text[6], code, 16).ptr == &text[6] ? code : -1;
}

}  // namespace

std::size_t to_index(std::string_view digits) {
  std::size_t value = 0;
  const auto parsed = std::from_chars(digits.data(), digits.data() + digits.size(), value);
  return parsed.ec == std::errc() ? value : std::string::npos;
}

std::size_t column_in(std::string_view place) {
  std::size_t column = 0;
  for (const char c : place.substr(0, std::min<std::size_t>(place.find(':'), 4))) {
    if (c >= 'A' && c <= 'Z') column = 26 * column + static_cast<std::size_t>(c - 'A' + 1);
  }
  return column;
}

Area::Area(std::string_view places) {
  const auto row_in = [](std::string_view place) {
    return to_index(std::string_view(std::ranges::find_if(place, is_digit), place.end()));
  };
  const std::string_view last = places.substr(places.find(':') + 1);
  top = row_in(places), left = column_in(places);
  bottom = row_in(last), right = column_in(last);
}

Book::Book(std::string_view bytes, const std::string& file, SheetCells given)
    : source(file), cells(given), archive(bytes, file) {
  std::string main;
  for (const auto& [id, link] : links_of("")) {
    if (link.type == "officeDocument") main = link.path;
  }
  std::map<std::string, Link> links = links_of(main);
  if (main.ends_with(".xml")) read_index(main, links);
  if (sheets.empty()) {
    throw input_error(
        "{} is a zip archive, but no .xlsx workbook. Unzip it, or save the table as .xlsx or CSV.",
        quote_path(source));
  }
  for (const auto& [id, link] : links) {
    if (link.type == "sharedStrings") read_texts(link.path);
    if (link.type == "styles") read_styles(link.path);
  }
}

std::string Book::plain(std::string_view text) const {
  std::string result;
  while (!text.empty()) {
    int code = escaped_code(text);
    const bool is_decoded = reads_stored() || text.starts_with("_x000D") ||
                            text.starts_with("_x000A") || text.starts_with("_x0009");
    const std::string_view taken = text.substr(0, code >= 0 && is_decoded ? 7 : text.find('_', 1));
    text.remove_prefix(taken.size());
    if (code < 0 || !is_decoded) {
      result += taken;
      continue;
    }
    // A pair of surrogates.
    if (const int low = escaped_code(text); code >> 10 == 0x36 && low >> 10 == 0x37) {
      code = 0x10000 + ((code & 0x3ff) << 10 | (low & 0x3ff));
      text.remove_prefix(7);
    }
    utf8proc_uint8_t bytes[4];
    result.append(bytes, bytes + utf8proc_encode_char(code, bytes));
  }
  return tidy(result);
}

std::string Book::shared_text(std::size_t index) const {
  if (index >= text_starts_.size() - 1) archive.refuse_damaged("a text is missing");
  return texts_.substr(text_starts_[index], text_starts_[index + 1] - text_starts_[index]);
}

std::vector<Area> Book::totals_in(const Sheet& sheet) {
  std::vector<Area> totals;
  for (const auto& [id, link] : links_of(sheet.path)) {
    if (link.type != "table") continue;
    archive.read(link.path, {[&](std::string_view name, Attributes of) {
                   if (name != "table" || of["totalsRowCount"] != "1") return;
                   Area& row = totals.emplace_back(of["ref"]);
                   row.top = row.bottom;
                 }});
  }
  return totals;
}

void Book::keep(std::size_t bytes) {
  const std::size_t megabytes = kept_ >> 20;
  // A text is there twice while it grows, and again when the rows are joined.
  if ((kept_ += bytes) >> 20 > megabytes) check_size(kept_, source, 2);
}

std::map<std::string, Book::Link> Book::links_of(const std::filesystem::path& part) {
  std::map<std::string, Link> links;
  const std::filesystem::path folder = part.parent_path();
  archive.read(folder / "_rels" / (part.filename() += ".rels"), {[&](auto name, Attributes of) {
                 if (name != "Relationship") return;
                 links[std::string(of["Id"])] = {
                     std::string(of["Type"].substr(of["Type"].rfind('/') + 1)),
                     (folder / part_name(of["Target"])).lexically_normal().relative_path()};
               }});
  return links;
}

void Book::read_index(const std::string& path, std::map<std::string, Link>& links) {
  archive.read(path, {[&](std::string_view name, Attributes of) {
                 if (name == "workbookPr") counts_from_1904 |= is_true(of["date1904"]);
                 if (name == "calcPr") awaits_calculation = is_true(of["fullCalcOnLoad"]);
                 if (name != "sheet") return;
                 sheets.push_back({plain(of["name"]), links[std::string(of["id"])].path,
                                   !of["state"].empty() && of["state"] != "visible"});
               }});
}

void Book::read_texts(const std::string& path) {
  RichText rich;
  archive.read(path, {[&](std::string_view name, Attributes /*of*/) { rich.open(name); },
                      [&](std::string_view name, const std::string& text) {
                        rich.close(name, text);
                        if (name != "si") return;
                        keep(rich.text.size() + sizeof(std::size_t));
                        texts_ += plain(std::exchange(rich.text, {}));
                        text_starts_.push_back(texts_.size());
                      }});
}

void Book::read_styles(const std::string& path) {
  std::map<std::size_t, std::string> own;
  std::string list;
  archive.read(path, {[&](std::string_view name, Attributes of) {
                 if (name == "numFmts" || name == "dxfs" || name.ends_with("Xfs")) list = name;
                 const std::size_t id = to_index(of["numFmtId"]);
                 if (name == "numFmt" && list == "numFmts")
                   own[id] = of["formatCode"].substr(0, 255);
                 if (name != "xf" || list != "cellXfs") return;
                 keep(sizeof(CellFormat));
                 styles.emplace_back(
                     own.contains(id) ? own[id] : built_in_format(id, reads_stored()),
                     reads_stored());
               }});
}

}  // namespace hfhr::table
