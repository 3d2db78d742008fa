#include "table/row_reader.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "support/machine.hpp"
#include "support/thread_pool.hpp"
#include "support/wording.hpp"
#include "table/column_reader.hpp"
#include "table/header.hpp"
#include "table/limits.hpp"
#include "table/number.hpp"
#include "table/words.hpp"

namespace hfhr::table {
namespace {

/// The threads take the text in pieces of about this size.
constexpr std::size_t kPieceBytes = 1 << 18;

std::size_t count_lines(std::string_view text) {
  std::size_t lines = 1;
  for (std::size_t at = text.find('\n'); at != std::string_view::npos;
       at = text.find('\n', at + 1)) {
    ++lines;
  }
  return lines;
}

bool is_total(std::string_view text) {
  if (text.ends_with(':')) text.remove_suffix(1);
  return spells(text, "total") || spells(text, "totals") || spells(text, "grand total") ||
         spells(text, "sum");
}

/// One pass over the rows below the header.
class RowReader {
 public:
  RowReader(Contents& contents, const Layout& layout, const ReadOptions& options, Skips& skips,
            const std::vector<char>& decimals)
      : contents_(contents),
        layout_(layout),
        missing_(options.missing),
        skips_(skips),
        width_(layout.names.size()),
        readers_(decimals.begin(), decimals.end()) {}

  /// Reads a file part by part, and leaves each in turn in the contents.
  void read_parts(Contents::RowStart first, TextStream& stream,
                  const std::function<void()>& visit) {
    std::string rest;
    stream.rewind();
    contents_.starts.clear();
    contents_.first_row = 0;
    for (bool has_more = true; has_more;) {
      has_more = stream.append_to(rest);
      const Contents::RowStart end =
          has_more ? last_break(rest, first) : Contents::RowStart{rest.size(), 0};
      if (has_more && end.offset == 0) continue;
      contents_.first_row += contents_.starts.size();
      contents_.text.assign(rest, 0, end.offset);
      rest.erase(0, end.offset);
      read_from(std::exchange(first, {0, end.line}), 1);
      visit();
    }
  }

  void read_from(Contents::RowStart first, std::size_t threads) {
    reserve();
    filled_rows_ = 0;
    const Contents::RowStart rest = read_plain_pieces(first, threads);
    Scanner scanner(contents_.text, contents_.dialect, rest.offset, rest.line);
    for (Record record; scanner.next(record);) {
      if (record.blank() && (width_ > 1 || skips_.asked.contains(record.line))) continue;
      if (is_comment(record) && skips_.skip(record.line, Skips::kNote)) continue;
      if (repeats_header(record) && skips_.skip(record.line, Skips::kRepeatedHeader)) continue;
      if (record.filled == 0) {
        add(record);
      } else if (is_ragged(record) || starts_padded_notes(record)) {
        skip_footer(record, scanner);
      } else {
        add(record);
        filled_rows_ = contents_.starts.size();
        last_is_total_ = is_total(record.fields[0].raw);
        totals_ += last_is_total_ ? 1 : 0;
      }
    }
    drop_last_rows();
  }

  void describe_columns() {
    for (std::size_t i = 0; i < width_; ++i) readers_[i].describe(*contents_.columns[i]);
  }

  const std::vector<ColumnReader>& readers() const { return readers_; }
  std::size_t empty_rows() const { return empty_rows_; }

 private:
  /// Whole lines of the text.
  struct Piece {
    Contents::RowStart start;
    std::size_t lines;
    std::vector<ColumnReader> readers;
    bool is_plain = false;
  };

  /// Most of a large file is one ordinary row on each line, which many threads can read at once.
  /// Returns where the first piece begins that is not so, or the last, which may hold a footer.
  Contents::RowStart read_plain_pieces(Contents::RowStart first, std::size_t threads) {
    const std::string_view text = contents_.text;
    // Each piece has a reader for each column, so a piece of a wide table must hold some rows.
    const std::size_t bytes = std::max(kPieceBytes, 1024 * width_);
    if (threads < 2 || text.size() - first.offset < 4 * bytes) return first;
    std::vector<Piece> pieces;
    Contents::RowStart next = first;
    for (std::size_t end = 0; (end = text.find('\n', next.offset + bytes)) < text.size() - bytes;) {
      pieces.push_back({next, count_lines(text.substr(next.offset, end - next.offset)), readers_});
      next = {end + 1, next.line + pieces.back().lines};
    }
    if (next.line - first.line > contents_.starts.capacity()) return first;
    support::ThreadPool pool(threads);
    resize(next.line - first.line, pool);
    pool.for_each(pieces.size(), [&](std::size_t i) {
      pieces[i].is_plain = read_piece(pieces[i], pieces[i].start.line - first.line);
    });
    for (const Piece& piece : pieces) {
      if (!piece.is_plain) {
        next = piece.start;
        break;
      }
      for (std::size_t i = 0; i < width_; ++i) readers_[i].merge(piece.readers[i]);
    }
    filled_rows_ = next.line - first.line;
    resize(filled_rows_, pool);
    return next;
  }

  void resize(std::size_t rows, support::ThreadPool& pool) {
    contents_.starts.resize(rows);
    pool.for_each(
        width_, [&](std::size_t i) { contents_.columns[i]->cells.resize(rows, Cell::missing()); });
  }

  bool read_piece(Piece& piece, std::size_t first_row) {
    Scanner scanner(contents_.text, contents_.dialect, piece.start.offset, piece.start.line);
    Record record;
    // The record after the last shows that the last did not run on into the next piece.
    for (std::size_t i = 0; scanner.next(record) && record.line == piece.start.line + i; ++i) {
      if (i == piece.lines) return true;
      if (!is_ordinary(record)) return false;
      contents_.starts[first_row + i] = {record.offset, record.line};
      for (std::size_t column = 0; column < width_; ++column) {
        const Field& field = record.fields[column];
        if (field.raw.size() > kMaxCellBytes) return false;
        contents_.columns[column]->cells[first_row + i] = piece.readers[column].read(field);
      }
    }
    return false;
  }

  bool is_ordinary(const Record& record) const {
    return record.filled > 0 && !is_ragged(record) && !is_comment(record) &&
           !repeats_header(record) && !is_total(record.fields[0].raw);
  }

  /// A part ends between two ordinary rows, where no guess about a footer looks across. The offset
  /// is 0 if there are none.
  Contents::RowStart last_break(std::string_view text, Contents::RowStart first) const {
    Contents::RowStart found{};
    Scanner scanner(text, contents_.dialect, first.offset, first.line);
    bool follows_a_row = false;
    for (Record record; scanner.next(record) && !record.open_quote;) {
      if (record.blank() && width_ > 1) continue;
      const bool is_row = is_ordinary(record) && !is_remark(record);
      if (std::exchange(follows_a_row, is_row) && is_row) found = {record.offset, record.line};
    }
    return found;
  }

  bool is_ragged(const Record& record) const {
    return record.open_quote || record.size() < width_ || record.filled > width_;
  }

  void reserve() {
    const std::size_t bytes = contents_.text.size();
    const std::size_t rows = std::min(count_lines(contents_.text), bytes / width_ + 1);
    support::require_memory(
        static_cast<double>(bytes + rows * (width_ * sizeof(Cell) + sizeof(Contents::RowStart))),
        quote_path(contents_.source), "Use fewer rows or columns.");
    contents_.starts.clear();
    contents_.starts.reserve(rows);
    for (const auto& column : contents_.columns) {
      column->cells.clear();
      column->cells.reserve(rows);
    }
  }

  bool is_comment(const Record& record) const {
    if (record.comment) return true;
    if (!record.marked() || is_missing_marker(record.fields[0].raw)) return false;
    return record.size() < width_ || record.filled > width_ || (record.filled == 1 && width_ > 2);
  }

  bool repeats_header(const Record& record) const {
    if (!layout_.has_header || width_ < 2 || record.size() < width_) return false;
    for (std::size_t i = 0; i < width_; ++i) {
      if (record.fields[i].raw != layout_.names[i]) return false;
    }
    return !parse_any_number(layout_.names.back());
  }

  /// Words in a few of the cells of a whole row, as a spreadsheet has a note.
  bool is_remark(const Record& record) const {
    if (2 * record.count_filled() > width_) return false;
    const std::string_view text = record.fields[record.first_filled()].raw;
    return !is_value(text) && !is_gap(text, missing_) &&
           read_marked(text, '.').kind == Mark::kNone && unit_of(text).empty() &&
           !skips_.kept.contains(record.line);
  }

  /// Remarks may also be rows with missing cells. They are notes if nothing else follows, the row
  /// above is none, and they show two signs of it.
  bool starts_padded_notes(const Record& first) const {
    if (filled_rows_ == 0 || !is_remark(first)) return false;
    Record record;
    Scanner from_above(contents_.text, contents_.dialect,
                       contents_.starts[filled_rows_ - 1].offset);
    from_above.next(record);
    if (is_remark(record)) return false;
    const bool is_under_value = last_is_total_ || is_value(record.fields[first.first_filled()].raw);
    const bool is_apart = from_above.next(record) && record.filled == 0;
    bool has_phrase = false;
    bool has_colon = false;
    for (Scanner rest(contents_.text, contents_.dialect, first.offset, first.line);
         rest.next(record);) {
      if (record.filled == 0 || record.comment) continue;
      if (!is_remark(record)) return false;
      const std::string_view text = record.fields[record.first_filled()].raw;
      has_phrase |= text.find(' ') != text.npos || text.ends_with(':');
      has_colon |= text.find(": ") != text.npos || text.ends_with(':');
    }
    return std::ranges::count(std::array{is_under_value, is_apart, has_phrase, has_colon}, true) >=
           2;
  }

  /// Sentences may follow the table. Any other record of the wrong size is an error.
  void skip_footer(const Record& first, Scanner& scanner) {
    const bool spaces = contents_.dialect.delimiter == Dialect::kSpaces;
    const auto is_sentence = [&](const Record& record) {
      const std::string_view start = record.fields[0].raw;
      if (start == "```") return true;  // pasted from Markdown
      if (record.open_quote || parse_any_number(start) || parse_date(start).any()) return false;
      if (spaces) return start.ends_with(':');
      if (start.find_first_of(";|\t") != std::string_view::npos) return false;
      return 2 * record.filled <= width_ && start.find_first_of(" :") != std::string_view::npos;
    };
    Record record = first;
    do {
      if (record.filled == 0) continue;
      const bool is_note = !is_ragged(first) || record.comment || is_sentence(record);
      if (!is_note || !skips_.skip(record.line, Skips::kNote))
        refuse_ragged(first, width_, contents_.source);
    } while (scanner.next(record));
  }

  void add(const Record& record) {
    if (record.size() < width_) return;  // only separators, and too few to be a row
    contents_.starts.push_back({record.offset, record.line});
    for (std::size_t i = 0; i < width_; ++i) {
      if (record.fields[i].raw.size() > kMaxCellBytes) {
        throw input_error(
            "{}, column {}: the cell is longer than the limit of {} bytes. Shorten it, or look "
            "for a stray quote.",
            at_line(contents_.source, record.line), quote(contents_.names[i]), kMaxCellBytes);
      }
      contents_.columns[i]->cells.push_back(readers_[i].read(record.fields[i]));
    }
  }

  /// Spreadsheets leave totals and empty rows under a table. Empty rows within it keep their place.
  void drop_last_rows() {
    if (filled_rows_ == 0) return;
    empty_rows_ = contents_.starts.size() - filled_rows_;
    if (last_is_total_ && totals_ == 1 && contents_.first_row + filled_rows_ > kMinRows &&
        skips_.skip(contents_.starts[filled_rows_ - 1].line, Skips::kTotal))
      --filled_rows_;
    contents_.starts.resize(filled_rows_);
    for (const auto& column : contents_.columns)
      column->cells.resize(filled_rows_, Cell::missing());
  }

  Contents& contents_;
  const Layout& layout_;
  MissingMarks missing_;
  Skips& skips_;
  std::size_t width_;
  std::vector<ColumnReader> readers_;
  std::size_t filled_rows_ = 0;
  std::size_t empty_rows_ = 0;
  std::size_t totals_ = 0;
  bool last_is_total_ = false;
};

}  // namespace

void read_rows(std::span<const Record> sample, const Layout& layout, const ReadOptions& options,
               Skips& skips, Contents& contents, const Parts* parts) {
  const char decimal = parse_decimal_option(options.decimal);
  const std::vector guessed(layout.names.size(), decimal != '\0' ? decimal : guess_decimal(sample));
  const Contents::RowStart first{sample.front().offset, sample.front().line};
  const auto read_all = [&](const std::vector<char>& marks) {
    RowReader rows(contents, layout, options, skips, marks);
    parts != nullptr ? rows.read_parts(first, parts->stream, [] {})
                     : rows.read_from(first, options.threads);
    rows.describe_columns();
    return rows;
  };
  const RowReader rows = read_all(guessed);
  if (rows.empty_rows() > 0) {
    contents.notices.push_back(
        {"empty-rows-skipped", kInfo,
         say("Skipped {} under the table.", count_of(rows.empty_rows(), "empty row"))});
  }
  const std::vector<char> settled =
      decimal != '\0' ? guessed : settle_decimals(rows.readers(), contents);
  if (settled != guessed) read_all(settled);
  contents.rows_in_all = contents.first_row + contents.starts.size();
  if (parts == nullptr) return;
  parts->begin();
  RowReader(contents, layout, options, skips, settled)
      .read_parts(first, parts->stream, parts->visit);
}

}  // namespace hfhr::table
