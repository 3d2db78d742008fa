#include "monitoring/shift.hpp"

#include <map>

#include "features/matching.hpp"
#include "support/text.hpp"
#include "table/limits.hpp"

namespace hfhr::monitoring {
namespace {

using checks::kLimits;
using features::ColumnEncoder;

// Missing cells and new labels stand at the two ends.
constexpr double kMissing = HUGE_VAL;
constexpr double kNewLabel = -HUGE_VAL;

// The shares of each value: in training, and now.
using Shares = std::map<double, std::array<double, 2>>;

std::vector<double> values_of(const ColumnEncoder& column, const table::ColumnView& cells,
                              const table::RowList& rows) {
  features::Tally discarded;
  const ColumnEncoder::CellReader read = column.reader(cells, discarded);
  std::vector<double> values(rows.size());
  std::ranges::transform(rows, values.begin(), [&](std::size_t row) {
    const features::Value value = read(row);
    if (value.new_label) return kNewLabel;
    if (std::isnan(value.number)) return kMissing;
    return value.number;
  });
  return values;
}

Shares shares_of(const ColumnEncoder& column, double missing_share,
                 const std::vector<double>& values) {
  constexpr int kLevels = 1024;
  Shares shares{{kMissing, {missing_share, 0}}, {kNewLabel, {}}};
  for (int i = 0; i < kLevels; ++i)
    shares[column.possible_value((i + 0.5) / kLevels, false)][0] += (1 - missing_share) / kLevels;
  for (const double value : values) shares[value][1] += 1 / static_cast<double>(values.size());
  return shares;
}

// Two samples of one law pass it in one case of 1,000. A column counts for less by how alike it is
// within a unit, which a few units cannot show.
double distance_by_chance(const std::vector<double>& values, const std::vector<std::size_t>& units,
                          double training_rows) {
  constexpr double kKuiper = 2.3;
  const auto rows = static_cast<double>(values.size());
  const std::size_t count = support::count_distinct(units);
  const double design_effect = count > 0 && count < kLimits.fewest_units
                                   ? rows / static_cast<double>(count)
                                   : support::design_effect(support::ranks_of(values), units);
  return kKuiper * std::sqrt(design_effect * (1 / rows + 1 / training_rows));
}

double distance_in(const Shares& shares) {
  double lead = 0;
  double least = 0;
  double most = 0;
  for (const auto& [value, share] : shares) {
    lead += share[1] - share[0];
    least = std::min(least, lead);
    most = std::max(most, lead);
  }
  return most - least;
}

Message describe_change(const Shares& shares, const ColumnEncoder& column, double distance) {
  const auto gap = [](const auto& entry) { return std::abs(entry.second[1] - entry.second[0]); };
  const auto& [value, share] = *std::ranges::max_element(shares, {}, gap);
  if (!column.is_ordered() || (std::isinf(value) && std::abs(share[1] - share[0]) > distance / 2)) {
    std::string which = value == kMissing    ? "missing"
                        : value == kNewLabel ? "new labels"
                                             : "rare labels";
    for (const features::Setting& level : column.settings(table::kMaxLookedUpLevels)) {
      if (level.value == value) which = table::quote(level.text);
    }
    return say("{:.0f}% of its cells are {}, and {:.0f}% were in training", 100 * share[1], which,
               100 * share[0]);
  }
  const auto quantile = [&](std::size_t when, double level) {
    double left = level * (1 - shares.at(kMissing)[when]);
    return support::readable(
        std::find_if(shares.begin(), std::prev(shares.end()), [&](const auto& entry) {
          return (left -= entry.second[when]) < 0;
        })->first);
  };
  return say("the middle 80% of its values run from {} to {}, and ran from {} to {} in training",
             quantile(1, 0.1), quantile(1, 0.9), quantile(0, 0.1), quantile(0, 0.9));
}

}  // namespace

std::vector<Shift> find_shifts(const features::Encoding& encoding, const table::Table& table,
                               const table::RowList& rows, const std::vector<std::size_t>& units,
                               double training_rows) {
  // Such a model has no record of its columns' values.
  if (!encoding.doubts_unknown_cells) return {};
  const features::ColumnMatch match = match_columns(encoding, table);
  std::vector<Shift> shifts;
  for (std::size_t i = 0; i < encoding.columns.size(); ++i) {
    const ColumnEncoder& column = *encoding.columns[i];
    if (column.is_group || column.has_amounts || column.kind() == features::kDateKind.name ||
        column.name == encoding.time_name)
      continue;
    const auto known = encoding.missing_shares.find(column.name);
    const std::vector<double> values =
        values_of(column, {table, match.columns[i].value_or(0)}, rows);
    Shares shares =
        shares_of(column, known != encoding.missing_shares.end() ? known->second : 0, values);
    // A model that does not say how many cells were missing is compared on the others.
    if (const double missing = shares[kMissing][1];
        column.missing_indicator && known == encoding.missing_shares.end()) {
      for (auto& [value, share] : shares) share[0] *= 1 - missing;
      shares[kMissing][0] = missing;
    }
    const double distance = distance_in(shares);
    shifts.push_back({column.name, distance,
                      distance - distance_by_chance(values, units, training_rows),
                      describe_change(shares, column, distance)});
  }
  std::ranges::stable_sort(shifts, std::greater(), &Shift::distance);
  return shifts;
}

checks::Check check_shifts(const std::vector<Shift>& shifts, std::size_t rows) {
  constexpr std::size_t kMostTold = 3;
  checks::Check check{"shift", "No column has shifted far from the training rows."};
  for (const Shift& shift : shifts) {
    if (shift.excess > kLimits.far_shifted && check.findings.size() < kMostTold)
      check.findings.push_back(
          {"column-shifted", kCaution, shift.sentence(),
           "Check that the column has the same unit and meaning as in training. If it has, train "
           "again with these rows too.",
           shift.column});
  }
  if (std::ranges::all_of(shifts,
                          [](const Shift& one) { return one.distance - one.excess > 0.5; })) {
    check.is_possible = false;
    check.text = shifts.empty()
                     ? Message("No column can be compared with training.")
                     : say("With {} and this model's training rows, only a gross shift of "
                           "a column could show.",
                           table::count_of(rows, "row"));
  }
  return check;
}

}  // namespace hfhr::monitoring
