#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <stdexcept>

#include "features/encoding.hpp"
#include "features/matching.hpp"
#include "features/scaling.hpp"
#include "support/machine.hpp"
#include "table/cells.hpp"
#include "table/labels.hpp"
#include "table/values.hpp"
#include "table/words.hpp"

namespace hfhr::features {
namespace {

using namespace table;

/// Rows are encoded in blocks, column by column, so that the output stays in cache.
constexpr std::size_t kBlockRows = 512;

/// The square of a standardised target must fit in a float.
constexpr double kLargestTarget = 1e18;

/// Levels, and the pool of rare ones.
std::size_t count_slots(const ColumnEncoding& column) {
  return column.levels.size() + (column.pooled ? 1 : 0);
}

/// Of one or two slots the first needs no feature.
std::size_t first_shown_slot(const ColumnEncoding& column) {
  return count_slots(column) <= 2 ? 1 : 0;
}

std::vector<std::string> feature_names(const ColumnEncoding& column) {
  std::vector<std::string> names;
  if (column.kind == ColumnKind::kCategory) {
    for (std::size_t slot = first_shown_slot(column); slot < count_slots(column); ++slot) {
      names.push_back(column.name + '=' +
                      (slot < column.levels.size() ? column.levels[slot] : "(other)"));
    }
  } else {
    names.push_back(column.name);
  }
  for (const Cycle& cycle : column.cycles) {
    names.push_back(fmt::format("{} ({} sin)", column.name, cycle.name));
    names.push_back(fmt::format("{} ({} cos)", column.name, cycle.name));
  }
  if (column.missing_indicator) names.push_back(column.name + " (missing)");
  return names;
}

/// Cells of one sort that deserve a notice.
class Sightings {
 public:
  void add(std::size_t row, std::size_t column) {
    if (count_++ > 0) return;
    row_ = row;
    column_ = column;
  }

  void report(const Table& table, std::string_view noun, std::string_view treatment,
              std::vector<std::string>& notices) const {
    if (count_ == 0) return;
    notices.push_back(fmt::format("Found {} {}, such as {} in {} on {}.", count_of(count_, noun),
                                  treatment, quote(table.cell(row_, column_)),
                                  quote(table.names()[column_]), table.place(row_)));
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
};

/// Writes one column's features into rows that start as zeros.
class ColumnEncoder {
 public:
  ColumnEncoder(const ColumnEncoding& how, const Table& table, std::size_t column,
                Surprises& surprises)
      : how_(how),
        table_(table),
        cells_(table.column(column).cells),
        column_(column),
        width_(feature_names(how).size()),
        levels_(how.levels),
        surprises_(surprises) {}

  std::size_t width() const { return width_; }

  void write(std::size_t row, float* out) const {
    if (how_.kind == ColumnKind::kCategory) {
      write_category(row, out);
    } else if (how_.kind == ColumnKind::kDate) {
      write_value(date_at(table_, row, column_, how_.date_order), row, out);
    } else {
      write_value(cells_[row].is_number() ? cells_[row].value() : number_at(table_, row, column_),
                  row, out);
    }
  }

 private:
  void write_missing(std::size_t row, float* out) const {
    if (how_.missing_indicator) {
      out[width_ - 1] = 1;
    } else {
      surprises_.missing.add(row, column_);
      write_shares(out);
    }
  }

  void write_value(double value, std::size_t row, float* out) const {
    if (std::isnan(value)) return write_missing(row, out);
    const double z = (value - how_.centre) / how_.scale;
    if (std::abs(z) > kLinearReach) surprises_.far.add(row, column_);
    *out++ = static_cast<float>(compress(z));
    for (const Cycle& cycle : how_.cycles) {
      const double angle = 2 * std::numbers::pi * std::fmod(value, cycle.days) / cycle.days;
      *out++ = static_cast<float>(std::sin(angle));
      *out++ = static_cast<float>(std::cos(angle));
    }
  }

  void write_category(std::size_t row, float* out) const {
    const std::string label = label_of(table_, row, column_);
    if (label.empty()) return write_missing(row, out);
    std::size_t slot = levels_.find(label);
    if (slot == kNoLabel) {
      surprises_.unseen.add(row, column_);
      if (!how_.pooled) return write_shares(out);
      slot = how_.levels.size();
    }
    if (slot >= first_shown_slot(how_)) out[slot - first_shown_slot(how_)] = 1;
  }

  /// The average training row: zeros would mean the first of two levels.
  void write_shares(float* out) const {
    double rest = 1;
    for (std::size_t slot = 0; slot < count_slots(how_); ++slot) {
      const double share = slot < how_.shares.size() ? how_.shares[slot] : rest;
      rest -= share;
      if (slot >= first_shown_slot(how_)) *out++ = static_cast<float>(share);
    }
  }

  const ColumnEncoding& how_;
  const Table& table_;
  const std::vector<Cell>& cells_;
  std::size_t column_;
  std::size_t width_;
  LabelIndex levels_;
  Surprises& surprises_;
};

void encode_features(const Encoding& encoding, const Table& table, const ColumnMatch& match,
                     Dataset& data) {
  Surprises surprises;
  std::vector<ColumnEncoder> encoders;
  std::vector<std::string> other_units;
  for (std::size_t i = 0; i < encoding.columns.size(); ++i) {
    const ColumnEncoding& column = encoding.columns[i];
    data.features += encoders.emplace_back(column, table, match.columns[i], surprises).width();
    if (column.kind == ColumnKind::kNumber &&
        column.percent != table.column(match.columns[i]).percent) {
      other_units.push_back(column.name);
    }
  }
  support::require_memory(
      static_cast<double>(data.size() * data.features * sizeof(float)),
      fmt::format("{} of {}", count_of(data.size(), "row"), count_of(data.features, "feature")),
      "Use fewer rows, or --drop columns that have many categories.");
  data.x.resize(data.size() * data.features);
  for (std::size_t start = 0; start < data.size(); start += kBlockRows) {
    const std::size_t end = std::min(start + kBlockRows, data.size());
    std::size_t feature = 0;
    for (const ColumnEncoder& encoder : encoders) {
      for (std::size_t i = start; i < end; ++i) {
        encoder.write(data.rows[i], data.x.data() + i * data.features + feature);
      }
      feature += encoder.width();
    }
  }
  surprises.unseen.report(table, "cell", "with a rare or unseen category", data.notices);
  surprises.missing.report(table, "missing cell", "where training had none, and used the average",
                           data.notices);
  surprises.far.report(table, "value", "far outside the usual range", data.notices);
  if (!other_units.empty()) {
    data.notices.push_back(fmt::format(
        "Only one of this file and the training file has percent signs in {}; 50% is read as 0.5.",
        quote_list(other_units)));
  }
}

void encode_target(const Encoding& encoding, const Table& table, std::size_t column,
                   Dataset& data) {
  const LabelIndex classes(encoding.classes);
  Sightings unseen;
  for (std::size_t i = 0; i < data.size(); ++i) {
    const std::size_t row = data.rows[i];
    if (encoding.task == Task::kRegression) {
      data.observed[i] = number_at(table, row, column);
    } else if (const std::string label = label_of(table, row, column); !label.empty()) {
      const std::size_t index = classes.find(label);
      if (index == kNoLabel) {
        unseen.add(row, column);
      } else {
        data.observed[i] = static_cast<double>(index);
      }
    }
    const double z = (data.observed[i] - encoding.target_centre) / encoding.target_scale;
    data.y[i] = static_cast<float>(std::clamp(z, -kLargestTarget, kLargestTarget));
  }
  unseen.report(table, "row", "of an unseen class, which cannot be scored", data.notices);
}

}  // namespace

std::vector<Feature> Encoding::features() const {
  std::vector<Feature> all;
  std::vector<std::string> names;
  for (const ColumnEncoding& column : columns) {
    for (std::string& name : feature_names(column)) {
      names.push_back(std::move(name));
      all.push_back({"", column.name});
    }
  }
  make_unique(names);
  for (std::size_t i = 0; i < all.size(); ++i) all[i].name = std::move(names[i]);
  return all;
}

Dataset encode(const Encoding& encoding, const Table& table, const std::vector<std::size_t>& rows) {
  if (!rows.empty() && std::ranges::max(rows) >= table.rows()) {
    throw std::out_of_range("a row to encode is not in the table");
  }
  const ColumnMatch match = match_columns(encoding, table);
  Dataset data;
  data.rows = rows;
  encode_features(encoding, table, match, data);
  data.y.assign(rows.size(), std::numeric_limits<float>::quiet_NaN());
  data.observed.assign(rows.size(), std::numeric_limits<double>::quiet_NaN());
  data.has_target = match.target.has_value();
  if (match.target) encode_target(encoding, table, *match.target, data);
  return data;
}

}  // namespace hfhr::features
