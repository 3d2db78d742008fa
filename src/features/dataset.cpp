#include "features/dataset.hpp"

#include <algorithm>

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

Dataset Dataset::some(std::size_t most) const {
  const std::vector<std::size_t> positions = support::scattered(size(), most);
  Dataset chosen{select(positions)};
  chosen.has_target = has_target;
  for (const std::size_t position : positions) {
    for (UnknownCell cell : unknown_in(position)) {
      cell.row = chosen.rows.size();
      chosen.unknown.push_back(cell);
    }
    chosen.observed.push_back(observed[position]);
    chosen.rows.push_back(rows[position]);
  }
  return chosen;
}

}  // namespace hfhr::features
