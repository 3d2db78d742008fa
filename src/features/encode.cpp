#include <bit>

#include "features/column_writer.hpp"
#include "features/matching.hpp"
#include "support/bytes.hpp"
#include "support/machine.hpp"
#include "support/random.hpp"
#include "table/in_memory.hpp"

namespace hfhr::features {
namespace {

using namespace table;

/// Rows are encoded in blocks, column by column, so that the output stays in cache.
constexpr std::size_t kBlockRows = 512;

// A blank's seed comes from the rest of its row, so a row is predicted alike wherever it stands.
void seed_unknown_cells(Dataset& data) {
  std::ranges::stable_sort(data.unknown, {}, &UnknownCell::row);
  for (UnknownCell& cell : data.unknown) {
    if (!cell.is_new_label) {
      const models::InputSpan row = data.inputs(cell.row, 1);
      cell.seed = support::checksum(
          support::bytes_of(std::span(row.x, data.numbers)),
          support::checksum(support::bytes_of(std::span(row.levels, data.lookups))));
    }
    cell.seed = support::scramble(cell.seed, cell.column);
  }
}

void make_room(const Encoding& encoding, Dataset& data) {
  const models::InputCounts counts = encoding.input_counts();
  const std::size_t rows = data.rows.size();
  const std::size_t width = counts.numbers + counts.lookups * (counts.has_amounts ? 2 : 1);
  support::require_memory(
      static_cast<double>(rows * width * sizeof(float)),
      fmt::format("{} of {}", count_of(rows, "row"), count_of(width, "feature")),
      "Use fewer rows, or `--drop` columns that have many categories.");
  data.numbers = counts.numbers;
  data.lookups = counts.lookups;
  data.x.resize(rows * data.numbers);
  data.levels.resize(rows * data.lookups);
  if (counts.has_amounts) data.amounts.assign(data.levels.size(), 1);
}

void encode_features(const Encoding& encoding, const Table& table, const ColumnMatch& match,
                     Dataset& data, DomainWatch& watch, Tally& tally) {
  const std::vector<ColumnWriter> writers = ColumnWriter::for_columns(encoding);
  std::vector<ColumnEncoder::CellReader> readers;
  Table keys;
  for (std::size_t i = 0; i < writers.size(); ++i) {
    const ColumnEncoder& column = *encoding.columns[i];
    if (column.is_of_other_inputs) {
      keys = table_of_keys(encoding, table, data.rows);
      readers.push_back(column.reader({keys, 0}, tally));
    } else if (const std::optional<std::size_t> at = match.columns[i]) {
      readers.push_back(column.reader({table, *at}, tally));
    } else {
      readers.emplace_back();
    }
  }
  const bool doubts = encoding.doubts_unknown_cells;
  const Message treatment =
      doubts ? "widened the prediction by what it could have been" : "used the average";
  const Message unseen = say("with a rare or unseen category, and {}", treatment);
  const Message blank = say("where training had none, and {}", treatment);

  watch.turn_to(table, match.columns);
  std::vector<double> numbers(std::min(kBlockRows, data.rows.size()) * writers.size());
  const auto write = [&](std::size_t column, std::size_t position) {
    const std::size_t row = data.rows[position];
    const Value value = readers[column] ? readers[column](row) : Value();
    const std::optional<std::uint64_t>& new_label = value.new_label;
    const RowInputs to = inputs_of(data, position);
    numbers[position % kBlockRows * writers.size() + column] = value.number;
    if (value.is_unseen) data.unknown.push_back({position, column, false, 0, value.number});
    if (!std::isnan(value.number)) return writers[column].write_cell(value, to);
    if (!new_label && readers[column] && encoding.columns[column]->missing_indicator)
      return writers[column].write_missing(to);
    if (encoding.columns[column]->is_group) {
      data.new_groups.push_back({position, column, new_label.has_value(), new_label.value_or(0)});
      return writers[column].write_average(to);
    }
    const ColumnView cells{table, match.columns[column].value_or(0)};
    new_label ? tally.cell("level-unseen", cells, row, "cell", unseen)
              : tally.cell("gap-unseen", cells, row, "missing cell", blank);
    writers[column].write_average(to);
    if (doubts)
      data.unknown.push_back({position, column, new_label.has_value(), new_label.value_or(0)});
  };
  for (std::size_t start = 0; start < data.rows.size(); start += kBlockRows) {
    const std::size_t end = std::min(start + kBlockRows, data.rows.size());
    for (std::size_t column = 0; column < writers.size(); ++column) {
      for (std::size_t i = start; i < end; ++i) write(column, i);
    }
    for (std::size_t i = start; i < end; ++i)
      watch.look(data.rows[i], &numbers[(i - start) * writers.size()]);
  }
  seed_unknown_cells(data);
  for (const UnknownCell& cell : data.new_groups) {
    tally.add("new-groups", kInfo, encoding.columns[cell.column]->name, [] {
      return [](const Tally::Count& count, Note& note) {
        note.what =
            say("Found {} of groups that training did not have. Their predictions allow "
                "for any group's effect.",
                count_of(count.cells, "row"));
        note.remedy =
            "If they were in the table but held out, train with `--test-fraction 0` or `--folds`.";
      };
    });
  }
}

}  // namespace

Dataset PartEncoder::encode(const Table& written, const RowList& rows) {
  if (!rows.empty() && std::ranges::max(rows) >= written.rows())
    throw std::out_of_range("a row to encode is not in the table");
  const ColumnMatch match = match_columns(encoding_, written);
  Table table = written;
  apply_given_reading(table, encoding_.missing_marks);
  Dataset data;
  data.rows = rows;
  rows_ += rows.size();
  make_room(encoding_, data);
  encode_features(encoding_, table, match, data, watch_, tally_);
  encoding_.response.read(table, match.response, data, tally_);
  return data;
}

Notes PartEncoder::finish() {
  watch_.finish(rows_);
  return tally_.notes();
}

Dataset encode(const Encoding& encoding, const Table& written, const RowList& rows) {
  PartEncoder encoder(encoding);
  Dataset data = encoder.encode(written, rows);
  data.notices = encoder.finish();
  return data;
}

std::vector<std::uint64_t> input_keys_of(const Encoding& encoding, const Table& table,
                                         const RowList& rows) {
  const ColumnMatch match = match_columns(encoding, table);
  std::vector<std::uint64_t> keys(rows.size());
  Tally discarded;
  for (std::size_t i = 0; i < encoding.columns.size(); ++i) {
    const std::optional<std::size_t> at = match.columns[i];
    if (!at || encoding.columns[i]->is_group) continue;
    const ColumnEncoder::CellReader read = encoding.columns[i]->reader({table, *at}, discarded);
    for (std::size_t row = 0; row < rows.size(); ++row) {
      const Value value = read(rows[row]);
      const std::uint64_t cell = std::isnan(value.number)
                                     ? value.new_label.value_or(1)
                                     : std::bit_cast<std::uint64_t>(value.number + 0.0);
      keys[row] = support::scramble(keys[row], cell);
      for (const std::uint32_t level : value.levels)
        keys[row] = support::scramble(keys[row], level);
    }
  }
  return keys;
}

Table table_of_keys(const Encoding& encoding, const Table& table, const RowList& rows) {
  std::vector<std::string> labels;
  std::vector<std::int32_t> codes(table.rows(), -1);
  for (const std::uint64_t key : input_keys_of(encoding, table, rows)) {
    codes[rows[labels.size()]] = static_cast<std::int32_t>(labels.size());
    labels.push_back(fmt::format("set_{:016x}", key));
  }
  TableBuilder builder;
  builder.add_text("(replicates)", labels, codes);
  return builder.table();
}

std::vector<std::uint64_t> PartEncoder::noise_keys_of(const Table& table) {
  std::vector<std::uint64_t> keys(table.rows());
  const Response::Columns response = match_columns(encoding_, table).response;
  for (std::size_t column = 0; column < table.names().size(); ++column) {
    if (column == response.target || column == response.event) continue;
    const std::uint64_t salt = support::hash_text(table.names()[column]);
    for (std::size_t row = 0; row < keys.size(); ++row)
      keys[row] += support::scramble(ColumnView{table, column}.key(row), salt);
  }
  for (std::uint64_t& key : keys) key = support::scramble(key, copies_[key]++);
  return keys;
}

}  // namespace hfhr::features
