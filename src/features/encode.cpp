#include <unordered_map>

#include "features/column_writer.hpp"
#include "features/matching.hpp"
#include "support/bytes.hpp"
#include "support/machine.hpp"
#include "support/random.hpp"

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
  const std::size_t width = counts.numbers + counts.lookups;
  support::require_memory(
      static_cast<double>(rows * width * sizeof(float)),
      fmt::format("{} of {}", count_of(rows, "row"), count_of(width, "feature")),
      "Use fewer rows, or `--drop` columns that have many categories.");
  data.numbers = counts.numbers;
  data.lookups = counts.lookups;
  data.x.resize(rows * data.numbers);
  data.levels.resize(rows * data.lookups);
}

void encode_features(const Encoding& encoding, const Table& table, const ColumnMatch& match,
                     Dataset& data, Tally& tally) {
  const std::vector<ColumnWriter> writers = ColumnWriter::for_columns(encoding);
  std::vector<ColumnEncoder::CellReader> readers;
  for (std::size_t i = 0; i < writers.size(); ++i)
    readers.push_back(encoding.columns[i]->reader({table, match.columns[i]}, tally));
  const bool doubts = encoding.rules.doubts_unknown_cells;
  const Message treatment =
      doubts ? "widened the prediction by what it could have been" : "used the average";
  const Message unseen = say("with a rare or unseen category, and {}", treatment);
  const Message blank = say("where training had none, and {}", treatment);

  const auto write = [&](std::size_t column, std::size_t position) {
    const std::size_t row = data.rows[position];
    const auto [value, new_label] = readers[column](row);
    const RowInputs to = inputs_of(data, position);
    if (!std::isnan(value)) return writers[column].write(value, to);
    if (!new_label && encoding.columns[column]->missing_indicator)
      return writers[column].write_missing(to);
    const ColumnView cells{table, match.columns[column]};
    new_label ? tally.cell("level-unseen", cells, row, "cell", unseen)
              : tally.cell("gap-unseen", cells, row, "missing cell", blank);
    writers[column].write_average(to);
    if (doubts)
      data.unknown.push_back({position, column, new_label.has_value(), new_label.value_or(0)});
  };
  for (std::size_t start = 0; start < data.rows.size(); start += kBlockRows) {
    for (std::size_t column = 0; column < writers.size(); ++column) {
      for (std::size_t i = start; i < std::min(start + kBlockRows, data.rows.size()); ++i)
        write(column, i);
    }
  }
  seed_unknown_cells(data);
}

}  // namespace

Dataset encode(const Encoding& encoding, const Table& written, const RowList& rows) {
  if (!rows.empty() && std::ranges::max(rows) >= written.rows())
    throw std::out_of_range("a row to encode is not in the table");
  const ColumnMatch match = match_columns(encoding, written);
  Table table = written;
  apply_given_reading(table, encoding.missing_marks);
  Dataset data;
  data.rows = rows;
  Tally tally;
  make_room(encoding, data);
  encode_features(encoding, table, match, data, tally);
  encoding.response.read(table, match.target, data, tally);
  data.notices = tally.notes();
  return data;
}

std::vector<std::uint64_t> noise_keys_of(const Encoding& encoding, const Table& table) {
  std::vector<std::uint64_t> keys(table.rows());
  const std::optional<std::size_t> target = match_columns(encoding, table).target;
  for (std::size_t column = 0; column < table.names().size(); ++column) {
    if (column == target) continue;
    const std::uint64_t salt = support::hash_text(table.names()[column]);
    for (std::size_t row = 0; row < keys.size(); ++row)
      keys[row] += support::scramble(ColumnView{table, column}.key(row), salt);
  }
  std::unordered_map<std::uint64_t, std::uint64_t> copies;
  for (std::uint64_t& key : keys) key = support::scramble(key, copies[key]++);
  return keys;
}

}  // namespace hfhr::features
