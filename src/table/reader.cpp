#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "support/wording.hpp"
#include "table/bytes.hpp"
#include "table/cells.hpp"
#include "table/charset.hpp"
#include "table/in_memory.hpp"
#include "table/layout.hpp"
#include "table/row_reader.hpp"
#include "table/table.hpp"
#include "table/words.hpp"
#include "table/workbook.hpp"

namespace hfhr::table {
namespace {

void describe_reading(const Layout& layout, Contents& contents) {
  Notes& notices = contents.notices;
  std::string summary =
      fmt::format("Read {} and {} from {}", count_of(contents.rows_in_all, "row"),
                  count_of(contents.names.size(), "column"), quote_path(contents.source));
  if (layout.first_line > 1) summary += fmt::format(", starting at line {}", layout.first_line);
  notices.insert(notices.begin(), {"table-read", kInfo, say("{}.", summary)});
  if (!layout.has_header) {
    notices.push_back({"no-header", kInfo,
                       say("There is no header, so the columns are called {} (see `--header`).",
                           quote_list(contents.names))});
  }
  if (layout.row_names) {
    notices.push_back({"row-names", kInfo,
                       "The header is one name short, so the first column is taken as row names."});
  }
  if (layout.has_two_headers) {
    notices.push_back({"two-header-rows", kInfo,
                       say("The columns are named by lines {} and {} together: {}.",
                           layout.first_line, layout.first_line + 1, quote_list(contents.names)),
                       "<<For the names of one line alone, give the other to `--skip-lines`.||>>"});
  }
  std::vector<std::string> percentages;
  for (std::size_t i = 0; i < contents.names.size(); ++i) {
    if (contents.columns[i]->percent) percentages.push_back(contents.names[i]);
  }
  if (!percentages.empty()) {
    notices.push_back(
        {"percentages", kInfo,
         say("Percentages in {} are read as fractions: 50% is 0.5.", quote_list(percentages))});
  }
}

void note_options(const ReadOptions& options, bool is_sheet, std::size_t skipped_lines,
                  Contents& contents) {
  if (!options.sheet.empty() && !is_sheet) {
    contents.notices.push_back(
        {"option-unused", kInfo,
         say("`--sheet` has no effect on {}, which is no workbook.", quote_path(contents.source))});
  }
  if (skipped_lines == 0) return;
  contents.notices.push_back(
      {"lines-skipped", kInfo,
       say("Skipped {} of {}, as asked: {}.", count_of(skipped_lines, "line"),
           quote_path(contents.source), tidy(options.skip_lines))});
}

void take_layout(const Layout& layout, const Sample& sample,
                 const std::vector<std::string>& known_names, Contents& contents) {
  contents.other_names = layout.other_names;
  contents.dialect = sample.dialect;
  contents.has_header = layout.has_header;
  const bool inherits_names = !layout.has_header && layout.names.size() == known_names.size();
  contents.name_columns(inherits_names ? known_names : layout.names);
}

Sample sample_of(const Contents& contents, const ReadOptions& options, const KnownNames& known) {
  Sample sample = sample_text(contents.text, contents.source, options.delimiter, known);
  if (options.delimiter.empty()) sample = prefer_tabs(contents.text, std::move(sample), known);
  if (escapes_with_backslash(contents.text, sample)) return sample;
  sample.dialect.backslashes = false;
  return {contents.text, sample.dialect};
}

// A flaw in a row is an error only once the cell is used.
void mark_flaws(const std::vector<FlawedCell>& flaws, Contents& contents) {
  for (const auto& [line, column, flaw] : flaws) {
    const auto start =
        std::ranges::lower_bound(contents.starts, line, {}, &Contents::RowStart::line);
    if (start == contents.starts.end() || start->line != line || column >= contents.columns.size())
      continue;
    contents.columns[column]->cells[static_cast<std::size_t>(start - contents.starts.begin())] =
        Cell::flawed(flaw);
  }
}

}  // namespace

Table parse_table(std::string bytes, const std::string& source, const ReadOptions& given,
                  const std::vector<std::string>& known_names) try {
  if (is_packed(bytes)) {
    Table table = unpack_numbers(bytes, source);
    if (table.rows() > 0 || given.may_be_empty) return table;
    throw input_error("{} has no rows. Give some.", quote_path(source));
  }
  ReadOptions options = given;
  Skips skips(options.skip_lines, options.keep_lines);
  // Filled in place, since records point into the text.
  auto contents = std::make_shared<Contents>();
  contents->source = source;
  bytes = unzip(std::move(bytes), contents->source);
  const bool is_sheet = is_workbook(bytes);
  SheetNotes sheet;
  if (is_sheet) {
    sheet = read_sheet(std::exchange(bytes, {}), options, skips.asked, *contents);
    options.delimiter = ",";
    contents->may_be_another_sheet = options.sheet.empty();
  } else {
    contents->text = decode(std::move(bytes), source, options.encoding, contents->notices);
  }
  contents->add_to_fingerprint(contents->text);
  skips.kept.uncomment_in(contents->text);
  note_options(options, is_sheet, skips.asked.blank_in(contents->text), *contents);

  const KnownNames known(known_names);
  Sample sample = sample_of(*contents, options, known);
  Layout layout = find_layout(*contents, sample, options, known, skips);
  std::erase_if(sheet.merged, [&](const MergedCell& cell) {
    return layout.first_row >= sample.records.size() ||
           cell.line < sample.records[layout.first_row].line;
  });
  if (!sheet.merged.empty()) {
    contents->text = fill_down(contents->text, sheet.merged, source);
    contents->add_to_fingerprint(contents->text);
    sample = {contents->text, sample.dialect};
  }
  for (const auto& [line, column, flaw] : sheet.flaws) {
    if (line == layout.first_line && flaw == Flaw::kUncalculated && options.header != false)
      refuse_flaw(flaw, at_line(contents->source, line), "");
  }
  // A remark beside the table, however far down, is in a column like any other.
  if (is_sheet && layout.has_header && are_stored(options.sheet_cells))
    layout.names.resize(sample.usual_size);
  take_layout(layout, sample, known_names, *contents);

  const auto rows = std::span(sample.records).subspan(layout.first_row);
  if (!rows.empty()) read_rows(rows, layout, options, skips, *contents);
  mark_flaws(sheet.flaws, *contents);
  skips.report(contents->notices);
  if (contents->starts.empty() && !options.may_be_empty) {
    throw input_error("{} has column names but no rows. If line {} is data, give `--no-header`.",
                      quote_path(contents->source), layout.first_line);
  }
  describe_reading(layout, *contents);
  return Table(contents);
} catch (const std::bad_alloc&) {
  throw input_error("{} does not fit in memory. Save only the rows and columns that are needed.",
                    quote_path(source));
}

void read_in_parts(const std::string& path, const ReadOptions& options,
                   const std::vector<std::string>& known_names,
                   const std::function<void(const Table&)>& visit) {
  Bytes bytes(path);
  bool has_begun = false;
  try {
    const auto contents = std::make_shared<Contents>();
    contents->source = source_name(path);
    Skips skips(options.skip_lines, options.keep_lines);
    TextStream stream(bytes, options.encoding, skips);
    if (!stream.append_to(contents->text)) throw NeedsTheWhole();
    const KnownNames known(known_names);
    const Sample sample = sample_of(*contents, options, known);
    const Layout layout = find_layout(*contents, sample, options, known, skips);
    // A single quote that is still open at the end of a part would pass for text.
    if (layout.first_row >= sample.records.size() || sample.dialect.single_quotes)
      throw NeedsTheWhole();
    take_layout(layout, sample, known_names, *contents);
    const auto begin = [&] {
      has_begun = true;
      const Notes of_rows = std::exchange(contents->notices, stream.notices());
      note_options(options, false, stream.skipped_lines(), *contents);
      std::ranges::copy(of_rows, std::back_inserter(contents->notices));
      skips.report(contents->notices);
      describe_reading(layout, *contents);
    };
    const Parts parts{stream, begin, [&] { visit(Table(contents)); }};
    read_rows(std::span(sample.records).subspan(layout.first_row), layout, options, skips,
              *contents, &parts);
  } catch (const NeedsTheWhole&) {
    if (has_begun)
      throw input_error("{} changed while it was read. Try again.", quote_path(source_name(path)));
    visit(parse_table(bytes.all(), source_name(path), options, known_names));
  }
}

}  // namespace hfhr::table
