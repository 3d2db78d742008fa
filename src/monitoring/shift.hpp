#pragma once

#include "checks/checks.hpp"

namespace hfhr::monitoring {

/// How one column of some rows differs from the same in training.
struct Shift {
  std::string column;
  /// The largest change in the share of any range of its values: Kuiper's distance, from 0 to 1.
  double distance = 0;
  /// That less what chance could explain.
  double excess = 0;
  /// "30% of its cells are missing, and 2% were in training"
  Message how;

  Message sentence() const { return say("{} has shifted: {}.", table::quote(column), how); }
  bool is_clear() const { return excess > checks::kLimits.shifted; }
};

/// The largest first. Times, groups and words are left out, since later rows always bring new ones.
/// See Dependence for `units`.
std::vector<Shift> find_shifts(const features::Encoding& encoding, const table::Table& table,
                               const table::RowList& rows, const std::vector<std::size_t>& units,
                               double training_rows);

checks::Check check_shifts(const std::vector<Shift>& shifts, std::size_t rows);

}  // namespace hfhr::monitoring
