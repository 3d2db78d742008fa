#include "features/dataset.hpp"

#include <algorithm>
#include <utility>

#include "support/statistics.hpp"

namespace hfhr::features {

std::span<const UnknownCell> Dataset::unknown_in(std::size_t row) const {
  return {std::partition_point(unknown.begin(), unknown.end(),
                               [&](const UnknownCell& cell) { return cell.row < row; }),
          std::partition_point(unknown.begin(), unknown.end(),
                               [&](const UnknownCell& cell) { return cell.row <= row; })};
}

std::vector<double> Dataset::row_weights() const {
  std::vector<double> all(size());
  std::ranges::transform(y, all.begin(), &models::Target::weight);
  return all;
}

Dataset Dataset::with_groups_apart() const {
  Dataset apart = *this;
  for (UnknownCell cell : std::exchange(apart.new_groups, {})) {
    if (!std::exchange(cell.is_new_label, true))
      cell.seed = noise_keys.empty() ? rows[cell.row] : noise_keys[cell.row];
    apart.unknown.push_back(cell);
  }
  std::ranges::stable_sort(apart.unknown, {}, &UnknownCell::row);
  return apart;
}

Dataset Dataset::some(std::size_t most) const { return at(support::scattered(size(), most)); }

Dataset Dataset::at(const std::vector<std::size_t>& positions) const {
  Dataset chosen{select(positions)};
  chosen.has_target = has_target;
  for (const std::size_t position : positions) {
    for (UnknownCell cell : unknown_in(position)) {
      cell.row = chosen.rows.size();
      chosen.unknown.push_back(cell);
    }
    chosen.observed.push_back(observed[position]);
    chosen.rows.push_back(rows[position]);
    if (!censoring.empty()) chosen.censoring.push_back(censoring[position]);
    if (!exposures.empty()) chosen.exposures.push_back(exposures[position]);
  }
  return chosen;
}

}  // namespace hfhr::features
