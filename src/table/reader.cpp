#include <fmt/format.h>
#include <zlib.h>

#include <algorithm>
#include <cmath>

#include "hfhr/error.hpp"
#include "support/machine.hpp"
#include "table/cells.hpp"
#include "table/charset.hpp"
#include "table/column_reader.hpp"
#include "table/layout.hpp"
#include "table/limits.hpp"
#include "table/number.hpp"
#include "table/table.hpp"
#include "table/words.hpp"

namespace hfhr::table {
namespace {

std::uint64_t fingerprint_of(const void* data, std::size_t bytes, std::uint64_t earlier = 0) {
  const uLong checksum = crc32_z(earlier & 0xffffffff, static_cast<const Bytef*>(data), bytes);
  return (std::uint64_t{bytes} << 32) | checksum;
}

std::size_t count_lines(std::string_view text) {
  std::size_t lines = 1;
  for (std::size_t at = text.find('\n'); at != std::string_view::npos;
       at = text.find('\n', at + 1)) {
    ++lines;
  }
  return lines;
}

void name_columns(std::vector<std::string> names, Contents& contents) {
  contents.columns.resize(names.size());
  for (std::size_t i = 0; i < names.size(); ++i) {
    names[i] = tidy(names[i]);
    contents.columns[i].named = !names[i].empty();
    if (names[i].empty()) names[i] = positional_name(i);
  }
  if (const std::vector<std::string> renamed = make_unique(names); !renamed.empty()) {
    contents.notices.push_back(
        fmt::format("Repeated column names were changed to {}.", quote_list(renamed)));
  }
  contents.names = std::move(names);
}

bool is_total(std::string_view text) {
  if (text.ends_with(':')) text.remove_suffix(1);
  return spells(text, "total") || spells(text, "totals") || spells(text, "grand total") ||
         spells(text, "sum");
}

/// One pass over the rows below the header.
class RowReader {
 public:
  RowReader(Contents& contents, const Layout& layout, const std::vector<char>& decimals)
      : contents_(contents),
        layout_(layout),
        width_(layout.names.size()),
        readers_(decimals.begin(), decimals.end()) {}

  void read_from(const Record& first) {
    reserve();
    Scanner scanner(contents_.text, contents_.dialect, first.offset, first.line);
    for (Record record; scanner.next(record);) {
      if (record.blank() && width_ > 1) continue;
      if (is_comment(record) || repeats_header(record)) {
        skip(record.line);
      } else if (record.filled == 0) {
        add(record);
      } else if (record.open_quote || record.size() < width_ || record.filled > width_) {
        skip_footer(record, scanner);
      } else {
        add(record);
        filled_rows_ = contents_.starts.size();
        last_is_total_ = is_total(record.fields[0].raw);
        totals_ += last_is_total_ ? 1 : 0;
      }
    }
    drop_last_rows();
    for (std::size_t i = 0; i < width_; ++i) {
      contents_.columns[i].percent = readers_[i].percent();
      contents_.columns[i].date_order = readers_[i].date_order();
    }
  }

  const std::vector<ColumnReader>& readers() const { return readers_; }

  void report() const {
    if (empty_rows_ > 0) {
      contents_.notices.push_back(
          fmt::format("Skipped {} under the table.", count_of(empty_rows_, "empty row")));
    }
    if (skipped_ == 0) return;
    contents_.notices.push_back(
        fmt::format("Skipped {} of comments, totals or repeated names, the first on line {}.",
                    count_of(skipped_, "line"), first_skipped_));
  }

 private:
  void reserve() {
    const std::size_t bytes = contents_.text.size();
    const std::size_t rows = std::min(count_lines(contents_.text), bytes / width_ + 1);
    support::require_memory(
        static_cast<double>(bytes + rows * (width_ * sizeof(Cell) + sizeof(Contents::RowStart))),
        quote_path(contents_.source), "Use fewer rows or columns.");
    contents_.starts.clear();
    contents_.starts.reserve(rows);
    for (Column& column : contents_.columns) {
      column.cells.clear();
      column.cells.reserve(rows);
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

  void skip(std::size_t line) {
    if (skipped_++ == 0) first_skipped_ = line;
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
      if (!record.comment && !is_sentence(record)) refuse_ragged(first, width_, contents_.source);
      skip(record.line);
    } while (scanner.next(record));
  }

  void add(const Record& record) {
    if (record.size() < width_) return;  // only separators, and too few to be a row
    contents_.starts.push_back({record.offset, record.line});
    for (std::size_t i = 0; i < width_; ++i) {
      if (record.fields[i].raw.size() > kMaxCellBytes) {
        throw InputError(fmt::format(
            "{}, column {}: the cell is longer than the limit of {} bytes. Shorten it, or look "
            "for a stray quote.",
            at_line(contents_.source, record.line), quote(contents_.names[i]), kMaxCellBytes));
      }
      contents_.columns[i].cells.push_back(readers_[i].read(record.fields[i], record.line));
    }
  }

  /// Spreadsheets leave totals and empty rows under a table. Empty rows within it keep their place.
  void drop_last_rows() {
    if (filled_rows_ == 0) return;
    empty_rows_ = contents_.starts.size() - filled_rows_;
    if (last_is_total_ && totals_ == 1 && filled_rows_ > kMinRows) {
      skip(contents_.starts[--filled_rows_].line);
    }
    contents_.starts.resize(filled_rows_);
    for (Column& column : contents_.columns) column.cells.resize(filled_rows_, Cell::missing());
  }

  Contents& contents_;
  const Layout& layout_;
  std::size_t width_;
  std::vector<ColumnReader> readers_;
  std::size_t filled_rows_ = 0;
  std::size_t empty_rows_ = 0;
  std::size_t totals_ = 0;
  bool last_is_total_ = false;
  std::size_t skipped_ = 0;
  std::size_t first_skipped_ = 0;
};

void read_rows(std::span<const Record> sample, const Layout& layout, char decimal,
               Contents& contents) {
  const std::vector guessed(layout.names.size(), decimal != '\0' ? decimal : guess_decimal(sample));
  RowReader rows(contents, layout, guessed);
  rows.read_from(sample.front());
  rows.report();
  if (decimal != '\0') return;
  const std::vector<char> settled = settle_decimals(rows.readers(), contents);
  if (settled != guessed) RowReader(contents, layout, settled).read_from(sample.front());
}

void describe_reading(const Layout& layout, Contents& contents) {
  std::vector<std::string>& notices = contents.notices;
  std::string summary =
      fmt::format("Read {} and {} from {}", count_of(contents.starts.size(), "row"),
                  count_of(contents.names.size(), "column"), quote_path(contents.source));
  if (layout.first_line > 1) summary += fmt::format(", starting at line {}", layout.first_line);
  notices.insert(notices.begin(), summary + '.');
  if (!layout.has_header) {
    notices.push_back(
        fmt::format("There is no header, so the columns are called {} (see --header).",
                    quote_list(contents.names)));
  }
  if (layout.row_names) {
    notices.emplace_back(
        "The header is one name short, so the first column is taken as row names.");
  }
  std::vector<std::string> percentages;
  for (std::size_t i = 0; i < contents.names.size(); ++i) {
    if (contents.columns[i].percent) percentages.push_back(contents.names[i]);
  }
  if (!percentages.empty()) {
    notices.push_back(fmt::format("Percentages in {} are read as fractions: 50% is 0.5.",
                                  quote_list(percentages)));
  }
}

}  // namespace

Table parse_table(std::string bytes, std::string source, const ReadOptions& options,
                  const std::vector<std::string>& known_names) {
  const char decimal = parse_decimal_option(options.decimal);
  // Filled in place, since records point into the text.
  auto contents = std::make_shared<Contents>();
  contents->source = std::move(source);
  contents->text = decode(std::move(bytes), contents->source, options.encoding, contents->notices);
  contents->fingerprint = fingerprint_of(contents->text.data(), contents->text.size());

  const KnownNames known(known_names);
  const Sample sample = sample_text(contents->text, contents->source, options.delimiter, known);
  const Layout layout =
      find_layout(contents->text, sample, contents->source, options.header, known);
  contents->dialect = sample.dialect;
  contents->has_header = layout.has_header;
  const bool inherits_names = !layout.has_header && layout.names.size() == known_names.size();
  name_columns(inherits_names ? known_names : layout.names, *contents);

  const auto rows = std::span(sample.records).subspan(layout.first_row);
  if (!rows.empty()) read_rows(rows, layout, decimal, *contents);
  if (contents->starts.empty()) {
    throw InputError(
        fmt::format("{} has column names but no rows. If line {} is data, give --no-header.",
                    quote_path(contents->source), layout.first_line));
  }
  describe_reading(layout, *contents);
  return Table(std::move(contents));
}

Table make_table(const std::vector<std::string>& names, const std::vector<double>& values) {
  if (names.empty() || names.size() > kMaxColumns || values.size() % names.size() != 0) {
    throw InputError(fmt::format("{} cannot fill rows of {}. Give a value for each cell.",
                                 count_of(values.size(), "value"),
                                 count_of(names.size(), "column")));
  }
  auto contents = std::make_shared<Contents>();
  contents->source = "table in memory";
  name_columns(names, *contents);
  for (Column& column : contents->columns) column.cells.reserve(values.size() / names.size());
  for (std::size_t i = 0; i < values.size(); ++i) {
    const std::size_t column = i % names.size();
    if (std::abs(values[i]) > kMaxMagnitude) {
      throw InputError(
          fmt::format("row {}, column {}: {} is too large. Use NaN for a missing cell.",
                      i / names.size() + 1, quote(contents->names[column]), values[i]));
    }
    contents->columns[column].cells.push_back(std::isnan(values[i]) ? Cell::missing()
                                                                    : Cell::number(values[i]));
  }
  const std::string header = fmt::to_string(fmt::join(contents->names, "\n"));
  contents->fingerprint = fingerprint_of(values.data(), values.size() * sizeof(double),
                                         fingerprint_of(header.data(), header.size()));
  return Table(std::move(contents));
}

}  // namespace hfhr::table
