#include "table/workbook.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <filesystem>
#include <map>
#include <utility>

#include "support/wording.hpp"
#include "table/bytes.hpp"
#include "table/cell_format.hpp"
#include "table/number.hpp"
#include "table/words.hpp"
#include "table/xml_archive.hpp"

namespace hfhr::table {
namespace {

// Excel's own limits.
constexpr std::size_t kMostSheetRows = 1 << 20;
constexpr std::size_t kMostSheetColumns = 1 << 14;

std::size_t to_index(std::string_view digits) {
  std::size_t value = 0;
  const auto parsed = std::from_chars(digits.data(), digits.data() + digits.size(), value);
  return parsed.ec == std::errc() ? value : std::string::npos;
}

bool is_true(std::string_view flag) { return flag == "1" || flag == "true"; }

// Gathers the text of a string, without the phonetic guide that Japanese has.
class RichText {
 public:
  void open(std::string_view name) { is_phonetic_ |= name == "rPh"; }
  void close(std::string_view name, const std::string& text) {
    if (name == "rPh") is_phonetic_ = false;
    if (name == "t" && !is_phonetic_) text_ += text;
  }

  // On one line, so that a line of the CSV is a row of the sheet.
  std::string take() {
    for (const std::string_view escape : {"_x000D_", "_x000A_", "_x0009_"}) {
      for (std::size_t at = 0; (at = text_.find(escape, at)) != std::string::npos;)
        text_.replace(at, escape.size(), " ");
    }
    return tidy(std::exchange(text_, {}));
  }

 private:
  std::string text_;
  bool is_phonetic_ = false;
};

// All of a workbook but its sheets' cells.
struct Book {
  struct Sheet {
    std::string name;
    std::string path;
    bool is_hidden;
  };
  struct Link {
    std::string type;
    std::string path;
  };

  Book(std::string_view bytes, const std::string& file) : source(file), archive(bytes, file) {
    std::string main;
    for (const auto& [id, link] : links_of("")) {
      if (link.type == "officeDocument") main = link.path;
    }
    std::map<std::string, Link> links = links_of(main);
    if (main.ends_with(".xml")) read_index(main, links);
    if (sheets.empty()) {
      throw input_error(
          "{} is a zip archive, but no .xlsx workbook. Unzip it, or save the table as "
          ".xlsx or CSV.",
          quote_path(source));
    }
    for (const auto& [id, link] : links) {
      if (link.type == "sharedStrings") read_strings(link.path);
      if (link.type == "styles") read_styles(link.path);
    }
  }

  std::map<std::string, Link> links_of(const std::filesystem::path& part) {
    std::map<std::string, Link> links;
    const std::filesystem::path folder = part.parent_path();
    archive.read(folder / "_rels" / (part.filename() += ".rels"), {[&](auto name, Attributes of) {
                   if (name != "Relationship") return;
                   links[std::string(of["Id"])] = {
                       std::string(of["Type"].substr(of["Type"].rfind('/') + 1)),
                       (folder / of["Target"]).lexically_normal().relative_path()};
                 }});
    return links;
  }

  void read_index(const std::string& path, std::map<std::string, Link>& links) {
    archive.read(path, {[&](std::string_view name, Attributes of) {
                   if (name == "workbookPr") counts_from_1904 |= is_true(of["date1904"]);
                   if (name == "calcPr") is_uncalculated = is_true(of["fullCalcOnLoad"]);
                   if (name != "sheet") return;
                   sheets.push_back({tidy(of["name"]), links[std::string(of["id"])].path,
                                     !of["state"].empty() && of["state"] != "visible"});
                 }});
  }

  void read_strings(const std::string& path) {
    RichText rich;
    archive.read(path, {[&](std::string_view name, Attributes /*of*/) { rich.open(name); },
                        [&](std::string_view name, const std::string& text) {
                          rich.close(name, text);
                          if (name == "si") strings.push_back(rich.take());
                        }});
  }

  void read_styles(const std::string& path) {
    std::map<std::size_t, CellFormat> own;
    std::string list;
    archive.read(path, {[&](std::string_view name, Attributes of) {
                   if (name == "numFmts" || name == "dxfs" || name.ends_with("Xfs")) list = name;
                   const std::size_t id = to_index(of["numFmtId"]);
                   if (name == "numFmt" && list == "numFmts")
                     own[id] = CellFormat(of["formatCode"]);
                   if (name == "xf" && list == "cellXfs")
                     styles.push_back(own.contains(id) ? own[id] : CellFormat::built_in(id));
                 }});
  }

  std::string source;
  XmlArchive archive;
  std::vector<Sheet> sheets;
  std::vector<std::string> strings;
  std::vector<CellFormat> styles;
  bool counts_from_1904 = false;
  bool is_uncalculated = false;
};

// Number cells have no decimal mark of their own, so they take that of the numbers stored as text.
class TextDecimals {
 public:
  void add(const std::string& cell) {
    if (cell.find_first_of(".,") == std::string::npos) return;
    const bool by_point = parse_number(cell, '.').has_value();
    const bool by_comma = parse_number(cell, ',').has_value();
    has_point_ |= by_point && !by_comma;
    has_comma_ |= by_comma && !by_point;
    if (by_point && by_comma && cell.find(',') != std::string::npos) doubtful_ = cell;
  }

  char mark(const std::string& source) const {
    if (has_point_ || has_comma_ || doubtful_.empty()) return has_comma_ && !has_point_ ? ',' : '.';
    throw input_error(
        "{} has the text {}, which could be a fraction or have a thousands separator. Give "
        "`--decimal point` or `--decimal comma`.",
        quote_path(source), quote(doubtful_));
  }

 private:
  bool has_point_ = false;
  bool has_comma_ = false;
  std::string doubtful_;
};

class SheetReader {
 public:
  SheetReader(Book& book, const Book::Sheet& sheet, char decimal) : book_(book), decimal_(decimal) {
    const bool exists = book.archive.read(
        sheet.path,
        {[this](std::string_view name, Attributes of) { open(name, of); },
         [this](std::string_view name, const std::string& text) { close(name, text); }});
    if (!exists) book.archive.refuse_damaged("a sheet is missing");
    // Programs that write formulas leave 0 or nothing, for Excel to fill in.
    if (book.is_uncalculated && !first_formula_.empty() && !has_formula_result_)
      refuse_formula(first_formula_);
  }

  bool has_merged_cells() const { return has_merged_cells_; }
  const TextDecimals& text_decimals() const { return text_decimals_; }

  /// Without the empty columns on either side. Empty if the sheet has no cells.
  std::string csv() const {
    if (rows_.empty()) return "";
    const std::size_t first = std::ranges::min(rows_, {}, &Row::first).first;
    const std::size_t last = std::ranges::max(rows_, {}, &Row::last).last;
    check_size(bytes_ + rows_.back().number * (last - first + 1), book_.source);
    std::string text;
    std::size_t line = 1;
    for (const Row& row : rows_) {
      for (; line < row.number; ++line) text.append(last - first, ',') += '\n';
      (text.append(row.first - first, ',') += row.cells).append(last - row.last, ',') += '\n';
      ++line;
    }
    return text;
  }

 private:
  struct Row {
    std::size_t number;
    /// The columns of its first and last cells that are not empty.
    std::size_t first;
    std::size_t last;
    std::string cells;
  };

  void open(std::string_view name, Attributes of) {
    rich_.open(name);
    has_merged_cells_ |= name == "mergeCell";
    if (name == "row") {
      row_ = of["r"].empty() ? row_ + 1 : to_index(of["r"]);
      column_ = 0;
    }
    if (name != "c") return;
    std::size_t column = 0;
    for (const char c : of["r"].substr(0, 4)) {
      if (c >= 'A' && c <= 'Z') column = 26 * column + static_cast<std::size_t>(c - 'A' + 1);
    }
    column_ = column > 0 ? column : column_ + 1;
    type_ = of["t"];
    style_ = of["s"].empty() ? 0 : to_index(of["s"]);
    value_.clear();
    is_formula_ = false;
  }

  void close(std::string_view name, const std::string& text) {
    rich_.close(name, text);
    if (name == "v") value_ = trim(text);
    if (name == "f") is_formula_ = true;
    if (name != "c") return;
    if (is_formula_) {
      const std::string place = fmt::format("row {}, column {}", row_, column_);
      if (value_.empty() && type_ != "str" && type_ != "inlineStr") refuse_formula(place);
      if (first_formula_.empty()) first_formula_ = place;
      has_formula_result_ |= value_ != "0";
    }
    const std::string cell = cell_text();
    if (!cell.empty()) add(cell);
    if (!type_.empty() && type_ != "n") text_decimals_.add(cell);
  }

  std::string cell_text() {
    if (type_ == "inlineStr") return rich_.take();
    if (value_.empty()) return "";
    if (type_ == "b") return is_true(value_) ? "TRUE" : "FALSE";
    if (type_ == "s") {
      if (to_index(value_) >= book_.strings.size())
        book_.archive.refuse_damaged("a text is missing");
      return book_.strings[to_index(value_)];
    }
    const double number = type_.empty() || type_ == "n" ? parse_plain_number(value_, '.') : NAN;
    if (std::isnan(number)) return tidy(value_);
    const CellFormat format = style_ < book_.styles.size() ? book_.styles[style_] : CellFormat();
    return format.write(number, book_.counts_from_1904, decimal_);
  }

  void add(const std::string& cell) {
    const bool starts_row = rows_.empty() || row_ > rows_.back().number;
    const bool is_in_order =
        starts_row || (row_ == rows_.back().number && column_ > rows_.back().last);
    if (!is_in_order || row_ == 0 || row_ > kMostSheetRows || column_ > kMostSheetColumns)
      book_.archive.refuse_damaged("a cell is out of place");
    if (starts_row) rows_.push_back({row_, column_, column_});
    std::string& cells = rows_.back().cells;
    const std::size_t before = cells.size();
    cells.append(column_ - std::exchange(rows_.back().last, column_), ',') += '"';
    for (const char c : cell) cells.append(c == '"' ? 2 : 1, c);
    cells += '"';
    // One long text can stand in any number of cells.
    check_size(bytes_ += cells.size() - before, book_.source);
  }

  [[noreturn]] void refuse_formula(const std::string& place) const {
    throw input_error(
        "{}, {}: the formula has never been calculated. Open the workbook in a "
        "spreadsheet program and save it.",
        quote_path(book_.source), place);
  }

  Book& book_;
  char decimal_;
  std::vector<Row> rows_;
  std::size_t bytes_ = 0;
  bool has_merged_cells_ = false;
  TextDecimals text_decimals_;
  std::string first_formula_;
  bool has_formula_result_ = false;

  // The cell that is being read.
  std::size_t row_ = 0;
  std::size_t column_ = 0;
  std::string type_;
  std::size_t style_ = 0;
  std::string value_;
  bool is_formula_ = false;
  RichText rich_;
};

std::size_t find_sheet(const std::vector<std::string>& names, const std::string& wanted,
                       const std::string& source) {
  const auto named = std::ranges::find(names, fold(wanted), fold);
  if (named != names.end()) return static_cast<std::size_t>(named - names.begin());
  const std::size_t position = all_digits(wanted) ? to_index(wanted) : 0;
  if (position >= 1 && position <= names.size()) return position - 1;
  throw input_error("`--sheet`: {} has no sheet {}. Give a position from 1 to {}, or one of {}.",
                    quote_path(source), quote(wanted), names.size(), quote_list(names));
}

}  // namespace

std::string read_sheet(std::string_view bytes, const std::string& source, const std::string& sheet,
                       char decimal, Notes& notices) {
  Book book(bytes, source);
  std::vector<std::string> names;
  names.reserve(book.sheets.size());
  for (const Book::Sheet& one : book.sheets) names.push_back(one.name);
  const std::size_t wanted = sheet.empty() ? names.size() : find_sheet(names, sheet, source);
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (sheet.empty() ? book.sheets[i].is_hidden : i != wanted) continue;
    const SheetReader reader(book, book.sheets[i], decimal == ',' ? ',' : '.');
    const bool turns_comma = decimal == '\0' && reader.text_decimals().mark(source) == ',';
    std::string text = turns_comma ? SheetReader(book, book.sheets[i], ',').csv() : reader.csv();
    if (text.empty()) continue;
    if (sheet.empty() && names.size() > 1) {
      notices.push_back({"sheet-chosen", kInfo,
                         say("Of the sheets {}, {} was read (see `--sheet`).", quote_list(names),
                             quote(names[i]))});
    }
    if (reader.has_merged_cells())
      notices.push_back({"merged-cells", kInfo,
                         "The sheet has merged cells. Only the first of each holds the value."});
    return text;
  }
  throw input_error("{} has no cells in {}. Its sheets are {}; choose one with `--sheet`.",
                    quote_path(source), sheet.empty() ? "a visible sheet" : quote(names[wanted]),
                    quote_list(names));
}

}  // namespace hfhr::table
