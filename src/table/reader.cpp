#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "support/wording.hpp"
#include "table/bytes.hpp"
#include "table/cells.hpp"
#include "table/charset.hpp"
#include "table/column_reader.hpp"
#include "table/header.hpp"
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
      fmt::format("Read {} and {} from {}", count_of(contents.starts.size(), "row"),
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

// A workbook's sheet comes as CSV, in which a line is a row of the sheet.
void load_text(std::string bytes, ReadOptions& options, Contents& contents) {
  if (is_workbook(bytes)) {
    contents.text = read_sheet(bytes, contents.source, options.sheet,
                               parse_decimal_option(options.decimal), contents.notices);
    options.delimiter = ",";
    contents.may_be_another_sheet = options.sheet.empty();
  } else {
    contents.text = decode(std::move(bytes), contents.source, options.encoding, contents.notices);
    if (!options.sheet.empty()) {
      contents.notices.push_back({"option-unused", kInfo,
                                  say("`--sheet` has no effect on {}, which is no workbook.",
                                      quote_path(contents.source))});
    }
  }
  contents.add_to_fingerprint(contents.text);
}

Sample sample_of(const Contents& contents, const ReadOptions& options, const KnownNames& known) {
  Sample sample = sample_text(contents.text, contents.source, options.delimiter, known);
  if (!options.rules.reads_exports) return sample;
  if (options.delimiter.empty()) sample = prefer_tabs(contents.text, std::move(sample), known);
  if (escapes_with_backslash(contents.text, sample)) return sample;
  sample.dialect.backslashes = false;
  return {contents.text, sample.dialect};
}

std::span<const Record> without_labels(std::span<const Record> rows, const ReadOptions& options,
                                       Contents& contents) {
  const std::size_t count = count_label_rows(rows, MissingMarks(options.missing));
  if (count > 0) {
    contents.notices.push_back({"label-rows-skipped", kInfo,
                                say("Skipped {} of units or labels under the header, from line {}.",
                                    count_of(count, "row"), rows[0].line)});
  }
  return rows.subspan(count);
}

}  // namespace

Table parse_table(std::string bytes, std::string source, const ReadOptions& given,
                  const std::vector<std::string>& known_names) {
  if (is_packed(bytes)) {
    Table table = unpack_numbers(bytes, source);
    if (table.rows() > 0 || given.may_be_empty) return table;
    throw input_error("{} has no rows. Give some.", quote_path(source));
  }
  ReadOptions options = given;
  const char decimal = parse_decimal_option(options.decimal);
  const LineSet skipped(options.skip_lines);
  // Filled in place, since records point into the text.
  auto contents = std::make_shared<Contents>();
  contents->source = std::move(source);
  load_text(unzip(std::move(bytes), contents->source), options, *contents);
  if (const std::size_t count = skipped.blank_in(contents->text); count > 0) {
    contents->notices.push_back({"lines-skipped", kInfo,
                                 say("Skipped {} of {}, as asked: {}.", count_of(count, "line"),
                                     quote_path(contents->source), tidy(options.skip_lines))});
  }

  const KnownNames known(known_names);
  const Sample sample = sample_of(*contents, options, known);
  Layout layout = find_layout(contents->text, sample, contents->source, options.header, known);
  layout.skipped = skipped;
  contents->dialect = sample.dialect;
  contents->has_header = layout.has_header;
  const bool inherits_names = !layout.has_header && layout.names.size() == known_names.size();
  contents->name_columns(inherits_names ? known_names : layout.names);

  auto rows = std::span(sample.records).subspan(layout.first_row);
  if (layout.has_header && options.rules.reads_exports)
    rows = without_labels(rows, options, *contents);
  if (!rows.empty()) read_rows(rows, layout, decimal, options.threads, *contents);
  if (contents->starts.empty() && !options.may_be_empty) {
    throw input_error("{} has column names but no rows. If line {} is data, give `--no-header`.",
                      quote_path(contents->source), layout.first_line);
  }
  describe_reading(layout, *contents);
  return Table(contents);
}

}  // namespace hfhr::table
