// The order of the columns' features.
#include "features/column_writer.hpp"

namespace hfhr::features {
namespace {

std::vector<ColumnEncoder::FeatureName> names_of(const ColumnEncoder& column) {
  std::vector<ColumnEncoder::FeatureName> names = column.feature_names();
  if (column.missing_indicator) names.push_back({" (missing)"});
  return names;
}

}  // namespace

std::vector<Feature> Encoding::features() const {
  std::vector<Feature> all;
  std::vector<std::string> names;
  for (const bool looked_up : {false, true}) {
    for (std::uint32_t i = 0; i < columns.size(); ++i) {
      if (columns[i]->looked_up != looked_up) continue;
      for (const auto& [suffix, is_curve, part, reach] : names_of(*columns[i])) {
        names.push_back(columns[i]->name + suffix);
        models::InputOrigin origin{i, is_curve, part, reach};
        if (const auto found = directions.find(columns[i]->name);
            found != directions.end() && (is_curve || suffix.empty()))
          origin.direction = found->second;
        origin.is_treatment = columns[i]->name == treatment;
        all.push_back({"", columns[i]->name, origin});
      }
    }
  }
  table::make_unique(names);
  for (std::size_t i = 0; i < all.size(); ++i) all[i].name = std::move(names[i]);
  return all;
}

models::InputCounts Encoding::input_counts() const {
  models::InputCounts counts;
  for (const Encoder& column : columns) {
    (column->looked_up ? counts.levels : counts.numbers) += names_of(*column).size();
    counts.lookups += column->looked_up ? column->slots : 0;
    counts.has_amounts |= column->has_amounts;
  }
  return counts;
}

void Encoding::change_columns(Encoder (ColumnEncoder::*change)() const) {
  for (Encoder& column : columns) {
    if (Encoder changed = (*column.*change)()) column = std::move(changed);
  }
}

std::vector<ColumnWriter> ColumnWriter::for_columns(const Encoding& encoding) {
  std::vector<ColumnWriter> writers;
  models::InputCounts before;
  for (const Encoder& column : encoding.columns) {
    ColumnWriter& writer = writers.emplace_back();
    writer.encoder_ = column.get();
    writer.width_ = names_of(*column).size();
    writer.place_ = column->looked_up ? before.lookups : before.numbers;
    before.lookups += column->looked_up ? column->slots : 0;
    writer.first_level_ = before.levels;
    (column->looked_up ? before.levels : before.numbers) += writer.width_;
  }
  return writers;
}

Features ColumnWriter::cleared(RowInputs row) const {
  if (encoder_->looked_up)
    return {nullptr, row.levels + place_, static_cast<std::uint32_t>(first_level_),
            encoder_->has_amounts ? row.amounts + place_ : nullptr};
  std::fill_n(row.x + place_, width_, 0);
  return {row.x + place_};
}

void ColumnWriter::write_missing(RowInputs row) const {
  if (encoder_->looked_up) return write(static_cast<double>(width_ - 1), row);
  cleared(row).x[width_ - 1] = 1;
}

void ColumnWriter::copy(models::InputSpan from, RowInputs row) const {
  if (encoder_->looked_up) {
    std::copy_n(from.levels + place_, encoder_->slots, row.levels + place_);
    if (encoder_->has_amounts)
      std::copy_n(from.amounts + place_, encoder_->slots, row.amounts + place_);
  } else {
    std::copy_n(from.x + place_, width_, row.x + place_);
  }
}

bool ColumnWriter::are_equal(models::InputSpan one, models::InputSpan other) const {
  const auto equal = [&](const auto* first, const auto* second, std::size_t count) {
    return std::equal(first + place_, first + place_ + count, second + place_);
  };
  if (!encoder_->looked_up) return equal(one.x, other.x, width_);
  return equal(one.levels, other.levels, encoder_->slots) &&
         (!encoder_->has_amounts || equal(one.amounts, other.amounts, encoder_->slots));
}

}  // namespace hfhr::features
