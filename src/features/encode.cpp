#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "features/column_writer.hpp"
#include "features/matching.hpp"
#include "features/readings.hpp"
#include "features/scaling.hpp"
#include "support/bytes.hpp"
#include "support/machine.hpp"
#include "support/random.hpp"
#include "support/wording.hpp"
#include "table/cells.hpp"
#include "table/labels.hpp"
#include "table/values.hpp"
#include "table/words.hpp"

namespace hfhr::features {
namespace {

using namespace table;

/// Rows are encoded in blocks, column by column, so that the output stays in cache.
constexpr std::size_t kBlockRows = 512;

/// A value is far outside the training range once it is beyond it by this share of the range.
constexpr double kRangeMargin = 0.2;

/// Cells of one sort that deserve a notice.
class Sightings {
 public:
  void add(std::size_t row, std::size_t column) {
    if (count_++ > 0) return;
    row_ = row;
    column_ = column;
  }

  void report(const Table& table, std::string_view noun, std::string_view treatment,
              Notes& notices) const {
    if (count_ == 0) return;
    notices.push_back(
        {"reading", kInfo,
         say("Found {} {}, such as {} in {} on {}.", count_of(count_, noun), treatment,
             quote(table.cell(row_, column_)), quote(table.names()[column_]), table.place(row_))});
  }

 private:
  std::size_t count_ = 0;
  std::size_t row_ = 0;
  std::size_t column_ = 0;
};

struct Surprises {
  Sightings unseen;
  Sightings missing;
  Sightings far;
  std::vector<std::string> far_columns;
};

/// Reads one column's cells and writes their features.
class ColumnEncoder {
 public:
  ColumnEncoder(const Encoding& encoding, std::size_t index, const ColumnWriter& writer,
                const Table& table, std::size_t column, Surprises& surprises)
      : how_(encoding.columns[index]),
        index_(index),
        doubts_(encoding.doubts_unknown_cells),
        writer_(writer),
        table_(table),
        cells_(table.column(column).cells),
        holds_days_(table.column(column).holds_days),
        column_(column),
        levels_(how_.levels),
        surprises_(surprises) {}

  /// `position` counts among the rows of `data`.
  void write(Dataset& data, std::size_t position) {
    const std::size_t row = data.rows[position];
    const RowInputs out{data.x.data() + position * data.numbers,
                        data.levels.data() + position * data.lookups};
    if (how_.kind == ColumnKind::kCategory) {
      if (const std::string label = label_of(table_, row, column_); !label.empty()) {
        if (!write_label(label, row, out))
          write_unknown(data, {position, index_, true, support::hash_text(label_key(label))}, out);
        return;
      }
    } else if (const double value = value_at(row); !std::isnan(value)) {
      check_range(value, row);
      return writer_.write_value(value, out);
    }
    if (how_.missing_indicator) return writer_.write_missing(out);
    surprises_.missing.add(row, column_);
    write_unknown(data, {position, index_}, out);
  }

 private:
  double value_at(std::size_t row) const {
    if (how_.kind == ColumnKind::kDate) return date_at(table_, row, column_, how_.date_order);
    if (holds_days_ && cells_[row].is_number()) {
      throw input_error("{} is a date, where training had numbers. Give numbers.",
                        table_.locate(row, column_));
    }
    return cells_[row].is_number() ? cells_[row].value() : number_at(table_, row, column_);
  }

  void check_range(double value, std::size_t row) {
    const double margin = kRangeMargin * (how_.most - how_.least);
    const bool is_beyond = value < how_.least - margin || value > how_.most + margin;
    if (is_beyond || std::abs(value - how_.centre) > kLinearReach * how_.scale)
      surprises_.far.add(row, column_);
    if (is_beyond && !std::exchange(has_far_values_, true))
      surprises_.far_columns.push_back(how_.name);
  }

  /// False if the label has no slot.
  bool write_label(const std::string& label, std::size_t row, RowInputs out) {
    const auto [known, is_new] = slots_.try_emplace(label);
    if (is_new) known->second = levels_.find(label);
    const std::size_t slot = known->second;
    if (slot == kNoLabel) surprises_.unseen.add(row, column_);
    if (slot == kNoLabel && !how_.pooled) return false;
    writer_.write_slot(std::min(slot, how_.levels.size()), out);
    return true;
  }

  void write_unknown(Dataset& data, const UnknownCell& cell, RowInputs out) const {
    writer_.write_average(out);
    if (doubts_) data.unknown.push_back(cell);
  }

  const ColumnEncoding& how_;
  std::size_t index_;
  bool doubts_;
  const ColumnWriter& writer_;
  const Table& table_;
  const std::vector<Cell>& cells_;
  bool holds_days_;
  std::size_t column_;
  LabelIndex levels_;
  /// What `levels_` has answered.
  std::unordered_map<std::string, std::size_t> slots_;
  bool has_far_values_ = false;
  Surprises& surprises_;
};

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

void encode_features(const Encoding& encoding, const Table& table, const ColumnMatch& match,
                     Dataset& data) {
  Surprises surprises;
  const std::vector<ColumnWriter> writers = ColumnWriter::for_columns(encoding);
  std::vector<ColumnEncoder> encoders;
  std::vector<std::string> other_units;
  for (std::size_t i = 0; i < encoding.columns.size(); ++i) {
    const ColumnEncoding& column = encoding.columns[i];
    encoders.emplace_back(encoding, i, writers[i], table, match.columns[i], surprises);
    if (column.kind == ColumnKind::kNumber &&
        column.percent != table.column(match.columns[i]).percent) {
      other_units.push_back(column.name);
    }
  }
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
  for (std::size_t start = 0; start < rows; start += kBlockRows) {
    for (ColumnEncoder& encoder : encoders) {
      for (std::size_t i = start; i < std::min(start + kBlockRows, rows); ++i)
        encoder.write(data, i);
    }
  }
  seed_unknown_cells(data);
  const std::string remedy = encoding.doubts_unknown_cells
                                 ? "widened the prediction by what it could have been"
                                 : "used the average";
  surprises.unseen.report(table, "cell",
                          data.unknown.empty() ? "with a rare or unseen category"
                                               : "with a rare or unseen category, and " + remedy,
                          data.notices);
  surprises.missing.report(table, "missing cell", "where training had none, and " + remedy,
                           data.notices);
  surprises.far.report(table, "value", "far outside the usual range", data.notices);
  if (!surprises.far_columns.empty()) {
    data.notices.back().remedy = say("Beyond the training range of {}, predictions are guesses.",
                                     quote_list(surprises.far_columns));
  }
  if (!other_units.empty()) {
    data.notices.push_back({"reading", kInfo,
                            say("Only one of this file and the training file has percent signs in "
                                "{}; 50% is read as 0.5.",
                                quote_list(other_units))});
  }
}

void read_targets(const Encoding& encoding, const Table& table, std::size_t column, Dataset& data) {
  const LabelIndex classes(encoding.classes);
  Sightings unseen;
  Sightings unexpected;
  for (std::size_t i = 0; i < data.rows.size(); ++i) {
    const std::size_t row = data.rows[i];
    if (encoding.task == Task::kRegression) {
      const double value = data.observed[i] = number_at(table, row, column);
      if (!std::isnan(value) && !encoding.target_shape.admits(value)) unexpected.add(row, column);
    } else if (const std::string label = label_of(table, row, column); !label.empty()) {
      const std::size_t index = classes.find(label);
      if (index == kNoLabel) {
        unseen.add(row, column);
      } else {
        data.observed[i] = static_cast<double>(index);
      }
    }
  }
  unseen.report(
      table, "row",
      fmt::format("whose class is none of {} and cannot be scored", quote_list(encoding.classes)),
      data.notices);
  unexpected.report(table, "target", "that the model assumed could not occur", data.notices);
}

Table reread(const Encoding& encoding, Table table, const ColumnMatch& match, Notes& notices) {
  const MissingMarks missing(encoding.missing_marks);
  for (std::size_t i = 0; i < encoding.columns.size(); ++i) {
    const ColumnEncoding& column = encoding.columns[i];
    read_as_in_training(table, match.columns[i],
                        {column.kind, column.reading, column.levels, column.least, column.most},
                        missing, notices);
  }
  if (!match.target) return table;
  const bool classifies = encoding.task == Task::kClassification;
  read_as_in_training(table, *match.target,
                      {classifies ? ColumnKind::kCategory : ColumnKind::kNumber,
                       encoding.target_reading, encoding.classes},
                      missing, notices);
  return table;
}

}  // namespace

void encode_targets(const Encoding& encoding, Dataset& data) {
  data.y.resize(data.observed.size());
  for (std::size_t row = 0; row < data.size(); ++row) {
    const float weight = data.y[row].weight;
    data.y[row] = encoding.target_shape.target_of(data.observed[row]);
    data.y[row].weight = weight;
  }
}

Dataset encode(const Encoding& encoding, const Table& written,
               const std::vector<std::size_t>& rows) {
  if (!rows.empty() && std::ranges::max(rows) >= written.rows()) {
    throw std::out_of_range("a row to encode is not in the table");
  }
  const ColumnMatch match = match_columns(encoding, written);
  Dataset data;
  const Table table = reread(encoding, written, match, data.notices);
  data.rows = rows;
  encode_features(encoding, table, match, data);
  data.observed.assign(rows.size(), NAN);
  data.has_target = match.target.has_value();
  if (match.target) read_targets(encoding, table, *match.target, data);
  encode_targets(encoding, data);
  return data;
}

}  // namespace hfhr::features
