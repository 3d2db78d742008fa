// Tests of a guess against the rows.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "features/columns/column.hpp"

namespace hfhr::features {

/// A level or a range of a column in which some marked rows gather, far beyond chance.
struct Gathering {
  std::string column;
  std::size_t marked = 0;
  /// Marked or not.
  std::size_t rows = 0;
  /// One of the marked ones, in the table.
  std::size_t example = 0;
};

/// The clearest such gathering in any of the columns. `is_marked` has a value for each of `rows`.
std::optional<Gathering> find_gathering(const table::Table& table,
                                        const std::vector<Encoder>& columns, const RowList& rows,
                                        const std::vector<bool>& is_marked);

/// Whether the values at two lists of positions differ in their mean or spread, beyond chance.
bool clearly_differ(const std::vector<double>& values, const RowList& first, const RowList& second);

/// Whether x and y rise or fall together, beyond chance. NaNs of x are passed over.
bool go_together(const std::vector<double>& x, const std::vector<double>& y);

/// The correlation of their ranks where x is not NaN, and on how many rows.
std::pair<double, double> rank_correlation(const std::vector<double>& x,
                                           const std::vector<double>& y);

}  // namespace hfhr::features
