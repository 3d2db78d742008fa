#include <fmt/format.h>
#include <zlib.h>

#include <algorithm>
#include <cmath>

#include "hfhr/error.hpp"
#include "table/cells.hpp"
#include "table/charset.hpp"
#include "table/column_reader.hpp"
#include "table/layout.hpp"
#include "table/limits.hpp"
#include "table/row_reader.hpp"
#include "table/table.hpp"
#include "table/words.hpp"

namespace hfhr::table {
namespace {

std::uint64_t fingerprint_of(const void* data, std::size_t bytes, std::uint64_t earlier = 0) {
  const uLong checksum = crc32_z(earlier & 0xffffffff, static_cast<const Bytef*>(data), bytes);
  return (std::uint64_t{bytes} << 32) | checksum;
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
  if (!rows.empty()) read_rows(rows, layout, decimal, options.threads, *contents);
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
