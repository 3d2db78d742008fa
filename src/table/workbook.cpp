#include "table/workbook.hpp"

#include <algorithm>
#include <cmath>
#include <deque>
#include <map>
#include <utility>

#include "support/machine.hpp"
#include "table/book.hpp"
#include "table/bytes.hpp"
#include "table/column_reader.hpp"
#include "table/number.hpp"
#include "table/words.hpp"

namespace hfhr::table {
namespace {

// Excel's own limits.
constexpr std::size_t kMostSheetRows = 1 << 20;
constexpr std::size_t kMostSheetColumns = 1 << 14;

class SheetReader {
 public:
  /// Number cells have no decimal mark of their own, and are written with `decimal`, or a point.
  SheetReader(Book& book, const Book::Sheet& sheet, const LineSet& skipped, char decimal)
      : book_(book), skipped_(skipped), decimal_(decimal) {
    if (book.cells != SheetCells::kEveryShown) totals_ = book.totals_in(sheet);
    const bool exists = book.archive.read(
        sheet.path,
        {[this](std::string_view name, Attributes of) { open(name, of); },
         [this](std::string_view name, const std::string& text) { close(name, text); }});
    if (!exists) book.archive.refuse_damaged("a sheet is missing");
  }

  bool is_empty() const { return rows_.empty(); }
  /// Whether the numbers that are stored as text show a decimal comma.
  bool wants_comma() const { return has_comma_ && !has_point_; }

  /// Writes the sheet without the empty columns on either side.
  SheetNotes write(Contents& contents) {
    const std::size_t first = std::ranges::min_element(rows_, {}, &Row::first)->first;
    const Row& widest = *std::ranges::max_element(rows_, {}, &Row::last);
    const std::size_t cells = rows_.back().number * (widest.last - first + 1);
    support::require_memory(
        static_cast<double>(cells * (1 + sizeof(Cell) + sizeof(float))),
        fmt::format("{}, whose cells reach down to line {}, and out to column {} in line {},",
                    quote_path(book_.source), rows_.back().number, widest.last, widest.number),
        "Delete any stray cells<<, or name their lines in `--skip-lines`||>>.");
    check_size(cells, book_.source);
    std::string& text = contents.text;
    std::size_t line = 1;
    for (const Row& row : rows_) {
      for (; line < row.number; ++line) text.append(widest.last - first, ',') += '\n';
      (text.append(row.first - first, ',') += row.cells).append(widest.last - row.last, ',') +=
          '\n';
      ++line;
    }
    if (last_skipped_ >= line) text.append(last_skipped_ - line + 1, '\n');
    for (const Area& total : totals_) {
      contents.notices.push_back(
          {"total-skipped", kInfo,
           say("Skipped the Total Row of the table that ends on line {}.", total.top)});
    }
    for (const Note& note : notes_) contents.notices.push_back(note);
    if (has_point_ || has_comma_)
      std::erase_if(flaws_, [](const FlawedCell& cell) { return cell.flaw == Flaw::kDecimalMark; });
    for (FlawedCell& cell : flaws_) cell.column -= first;
    std::erase_if(merged_, [&](const MergedCell& cell) { return cell.column < first; });
    for (MergedCell& cell : merged_) cell.column -= first;
    return {std::move(flaws_), std::move(merged_)};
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
    if (name == "mergeCell") {
      const bool fills = book_.cells == SheetCells::kFilled;
      note("merged-cells",
           fills ? "The sheet has merged cells. Under the header, each holds for all the rows of "
                   "its first column."
                 : "The sheet has merged cells. Only the first of each holds the value.");
      book_.keep(sizeof(MergedCell));
      if (const Area area(of["ref"]); fills && area.bottom > area.top)
        merged_.push_back({area.top, area.left, area.bottom});
    }
    if (name == "row") {
      row_ = of["r"].empty() ? row_ + 1 : to_index(of["r"]);
      column_ = 0;
    }
    if (name == "f") {
      // An array's formula is written in the first of its cells alone.
      std::erase_if(formulas_, [&](const Area& area) { return area.bottom < row_; });
      if (of["t"] == "array" && formulas_.size() < kMostSheetColumns)
        formulas_.emplace_back(of["ref"]);
      is_formula_ = true;
    }
    if (name != "c") return;
    const std::size_t column = column_in(of["r"]);
    column_ = column > 0 ? column : column_ + 1;
    type_ = of["t"].empty() ? "n" : of["t"];
    style_ = of["s"].empty() ? 0 : to_index(of["s"]);
    value_.reset();
    rich_.text.clear();
    is_formula_ = false;
  }

  void close(std::string_view name, const std::string& text) {
    rich_.close(name, text);
    if (name == "v") value_ = trim(text);
    if (name != "c" || is_in(totals_)) return;
    if (book_.reads_stored() && row_ <= kMostSheetRows && skipped_.contains(row_)) {
      last_skipped_ = row_;
    } else if (book_.cells != SheetCells::kEveryShown && is_uncalculated()) {
      add("0");
      add_flaw(Flaw::kUncalculated);
    } else if (const std::string cell = cell_text(); !cell.empty()) {
      add(cell);
      if (type_ != "n" && decimal_ == '\0') weigh_decimal_mark(cell);
    }
  }

  bool is_in(const std::vector<Area>& areas) const {
    return std::ranges::any_of(areas, [&](const Area& one) { return one.contains(row_, column_); });
  }

  // Programs that write formulas leave 0 or nothing, for Excel to fill in.
  bool is_uncalculated() const {
    if (type_ == "inlineStr" || !(is_formula_ || is_in(formulas_))) return false;
    if (value_ == "") return type_ != "str" || book_.awaits_calculation;
    return !value_ || (value_ == "0" && book_.awaits_calculation);
  }

  std::string cell_text() {
    if (type_ == "inlineStr") return book_.plain(rich_.text);
    if (!value_ || value_->empty()) return "";
    if (type_ == "b") return is_true(*value_) ? "TRUE" : "FALSE";
    if (type_ == "s") return book_.shared_text(to_index(*value_));
    const double number = type_ == "n" ? parse_plain_number(*value_, '.') : NAN;
    if (std::isnan(number) && !book_.reads_stored()) return tidy(*value_);
    if (std::isnan(number)) return type_ == "e" ? "#N/A" : book_.plain(*value_);
    const CellFormat format = style_ < book_.styles.size() ? book_.styles[style_] : CellFormat();
    if (format.drops_hours()) {
      note("times-as-shown",
           "This model reads a time that is shown as mm:ss by that text, and not by its value. "
           "Format times as they were in training, or train again.",
           kWarning);
    }
    return format.write(number, book_.counts_from_1904, decimal_ == ',' ? ',' : '.');
  }

  void weigh_decimal_mark(const std::string& cell) {
    if (cell.find_first_of(".,") == std::string::npos) return;
    const bool by_point = parse_number(cell, '.').has_value();
    const bool by_comma = parse_number(cell, ',').has_value();
    has_point_ |= by_point && !by_comma;
    has_comma_ |= by_comma && !by_point;
    if (by_point && by_comma && cell.find(',') != std::string::npos) add_flaw(Flaw::kDecimalMark);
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
    book_.keep(cells.size() - before);
  }

  void add_flaw(Flaw flaw) {
    book_.keep(sizeof(FlawedCell));
    flaws_.push_back({row_, column_, flaw});
  }

  void note(const char* code, const char* what, Severity severity = kInfo) {
    if (std::ranges::count(notes_, code, &Note::code) == 0)
      notes_.push_back({code, severity, what});
  }

  Book& book_;
  const LineSet& skipped_;
  char decimal_;
  std::vector<Area> totals_;
  std::vector<Area> formulas_;
  std::deque<Row> rows_;
  std::vector<FlawedCell> flaws_;
  std::vector<MergedCell> merged_;
  Notes notes_;
  std::size_t last_skipped_ = 0;
  bool has_point_ = false;
  bool has_comma_ = false;

  // The cell that is being read.
  std::size_t row_ = 0;
  std::size_t column_ = 0;
  std::string type_;
  std::size_t style_ = 0;
  std::optional<std::string> value_;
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

std::string fill_down(std::string_view text, std::vector<MergedCell> merged,
                      const std::string& source) {
  std::ranges::sort(merged, std::greater(), &MergedCell::line);
  // By column: the last line that a cell holds for, and its text.
  std::map<std::size_t, std::pair<std::size_t, std::string_view>> open;
  std::string filled;
  std::size_t copied = 0;
  Scanner scanner(text, {.backslashes = false});
  for (Record record; scanner.next(record);) {
    for (const auto& [column, cell] : open) {
      if (record.line > cell.first || record.filled == 0 || column >= record.size() ||
          record.fields[column].quote != '\0')
        continue;
      const std::size_t at = record.fields[column].offset;
      filled += fmt::format("{}\"{}\"", text.substr(copied, at - copied), cell.second);
      copied = at;
      check_size(filled.size(), source);
    }
    for (; !merged.empty() && merged.back().line <= record.line; merged.pop_back()) {
      const auto [line, column, last_line] = merged.back();
      if (line == record.line && column < record.size())
        open[column] = {last_line, record.fields[column].raw};
    }
  }
  return filled += text.substr(copied);
}

SheetNotes read_sheet(std::string_view bytes, const ReadOptions& options, const LineSet& skipped,
                      Contents& contents) {
  Book book(bytes, contents.source, options.sheet_cells);
  std::vector<std::string> names(book.sheets.size());
  std::ranges::transform(book.sheets, names.begin(), &Book::Sheet::name);
  const bool is_named = !options.sheet.empty();
  const std::size_t wanted = is_named ? find_sheet(names, options.sheet, book.source) : 0;
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (is_named ? i != wanted : book.sheets[i].is_hidden) continue;
    std::optional<SheetReader> reader(std::in_place, book, book.sheets[i], skipped,
                                      parse_decimal_option(options.decimal));
    if (reader->is_empty()) continue;
    if (reader->wants_comma()) reader.emplace(book, book.sheets[i], skipped, ',');
    if (!is_named && names.size() > 1) {
      contents.notices.push_back({"sheet-chosen", kInfo,
                                  say("Of the sheets {}, {} was read (see `--sheet`).",
                                      quote_list(names), quote(names[i]))});
    }
    return reader->write(contents);
  }
  throw input_error("{} has no cells in {}. Its sheets are {}; choose one with `--sheet`.",
                    quote_path(book.source), is_named ? quote(names[wanted]) : "a visible sheet",
                    quote_list(names));
}

}  // namespace hfhr::table
