// The order and the values of a column's features.

#include "features/column_writer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numbers>
#include <numeric>

#include "features/scaling.hpp"
#include "table/words.hpp"

namespace hfhr::features {
namespace {

bool is_category(const ColumnEncoding& column) {
  return column.kind == table::ColumnKind::kCategory;
}

std::size_t count_slots(const ColumnEncoding& column) {
  return column.levels.size() + (column.pooled ? 1 : 0);
}

/// Of one or two slots the first needs no feature.
std::size_t first_shown_slot(const ColumnEncoding& column) {
  return count_slots(column) <= 2 && !column.looked_up ? 1 : 0;
}

std::vector<Feature> features_of(const ColumnEncoding& column, std::size_t index = 0) {
  std::vector<Feature> all;
  const auto add = [&](const std::string& suffix, bool is_curve = false) {
    all.push_back(
        {column.name + suffix, column.name, {static_cast<std::uint32_t>(index), is_curve}});
  };
  if (!is_category(column)) add("");
  for (std::size_t slot = first_shown_slot(column); slot < count_slots(column); ++slot)
    add('=' + (slot < column.levels.size() ? column.levels[slot] : "(other)"));
  for (const Cycle& cycle : column.cycles) {
    add(fmt::format(" ({} sin)", cycle.name));
    add(fmt::format(" ({} cos)", cycle.name));
  }
  for (std::size_t i = 1; i <= column.curves.size(); ++i) add(fmt::format(" (curve {})", i), true);
  if (column.missing_indicator) add(" (missing)");
  return all;
}

// A warp makes the target grow exponentially with an input, so the far end of a long tail would get
// a wild prediction. Such a column is followed only as far as its bulk goes, and then by its log.
double reach_of(const ColumnEncoding& column, const Encoding& encoding) {
  constexpr double kBulk = 3;
  constexpr double kLongTail = 5;
  const double farthest = std::max(column.most - column.centre, column.centre - column.least);
  const bool is_tamed = !encoding.target_shape.warp.empty() && !column.curves.empty() &&
                        farthest > kLongTail * column.scale;
  return is_tamed ? kBulk : kLinearReach;
}

}  // namespace

std::vector<Feature> Encoding::features() const {
  std::vector<Feature> all;
  std::vector<std::string> names;
  for (const bool looked_up : {false, true}) {
    for (std::size_t i = 0; i < columns.size(); ++i) {
      if (columns[i].looked_up != looked_up) continue;
      for (Feature& feature : features_of(columns[i], i)) {
        names.push_back(feature.name);
        all.push_back(std::move(feature));
      }
    }
  }
  table::make_unique(names);
  for (std::size_t i = 0; i < all.size(); ++i) all[i].name = std::move(names[i]);
  return all;
}

models::InputCounts Encoding::input_counts() const {
  models::InputCounts counts;
  for (const ColumnEncoding& column : columns) {
    (column.looked_up ? counts.levels : counts.numbers) += features_of(column).size();
    counts.lookups += column.looked_up ? 1 : 0;
  }
  return counts;
}

std::vector<ColumnWriter> ColumnWriter::for_columns(const Encoding& encoding) {
  std::vector<ColumnWriter> writers;
  models::InputCounts before;
  for (const ColumnEncoding& column : encoding.columns) {
    writers.push_back(
        {column, column.looked_up ? before.lookups++ : before.numbers, before.levels});
    writers.back().reach_ = reach_of(column, encoding);
    (column.looked_up ? before.levels : before.numbers) += writers.back().width_;
  }
  return writers;
}

ColumnWriter::ColumnWriter(const ColumnEncoding& how, std::size_t place, std::size_t first_level)
    : how_(&how),
      width_(features_of(how).size()),
      place_(place),
      first_level_(first_level),
      cumulative_(count_slots(how), 1) {
  std::partial_sum(how.shares.begin(), how.shares.end(), cumulative_.begin());
}

float* ColumnWriter::clear(RowInputs row) const {
  std::fill_n(row.x + place_, width_, 0);
  return row.x + place_;
}

double ColumnWriter::share_of(std::size_t slot) const {
  return cumulative_[slot] - (slot > 0 ? cumulative_[slot - 1] : 0);
}

void ColumnWriter::write_value(double value, RowInputs row) const {
  float* out = row.x + place_;
  *out++ = static_cast<float>(compress((value - how_->centre) / how_->scale, reach_));
  for (const Cycle& cycle : how_->cycles) {
    const double angle = 2 * std::numbers::pi * std::fmod(value, cycle.days) / cycle.days;
    *out++ = static_cast<float>(std::sin(angle));
    *out++ = static_cast<float>(std::cos(angle));
  }
  for (const support::Curve& curve : how_->curves)
    *out++ = static_cast<float>(curve.levelled(value));
  if (how_->missing_indicator) *out = 0;
}

void ColumnWriter::write_slot(std::size_t slot, RowInputs row) const {
  if (how_->looked_up) {
    row.levels[place_] = static_cast<std::uint32_t>(first_level_ + slot);
  } else if (float* const out = clear(row); slot >= first_shown_slot(*how_)) {
    out[slot - first_shown_slot(*how_)] = 1;
  }
}

void ColumnWriter::write_missing(RowInputs row) const {
  if (how_->looked_up) return write_slot(width_ - 1, row);
  clear(row)[width_ - 1] = 1;
}

// A looked-up column has no average, and its unknown cells are always doubted.
void ColumnWriter::write_average(RowInputs row) const {
  if (how_->looked_up) return write_slot(0, row);
  float* out = clear(row);
  for (std::size_t slot = first_shown_slot(*how_); slot < cumulative_.size(); ++slot)
    *out++ = static_cast<float>(share_of(slot));
}

void ColumnWriter::copy(models::InputSpan from, RowInputs row) const {
  if (how_->looked_up) {
    row.levels[place_] = from.levels[place_];
  } else {
    std::copy_n(from.x + place_, width_, row.x + place_);
  }
}

void ColumnWriter::write_possible(const UnknownCell& cell, double level, RowInputs row) const {
  const auto among = [&](std::size_t count) {
    return std::min(count - 1, static_cast<std::size_t>(level * static_cast<double>(count)));
  };
  if (!is_category(*how_)) return write_value(how_->typical[among(how_->typical.size())], row);
  if (cell.is_new_label) return write_slot(among(cumulative_.size()), row);
  const auto slot = std::lower_bound(cumulative_.begin(), cumulative_.end() - 1, level);
  write_slot(static_cast<std::size_t>(slot - cumulative_.begin()), row);
}

}  // namespace hfhr::features
