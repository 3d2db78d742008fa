#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

namespace hfhr {

/// Named columns of one length, in memory. Each method copies its values, and throws InputError if
/// they cannot be used.
class Table {
 public:
  Table();

  /// NaN is a missing cell.
  Table& add_numbers(const std::string& name, std::span<const double> values);
  /// In days since 1970-01-01, with the time of day as the fraction.
  Table& add_dates(const std::string& name, std::span<const double> days);
  /// Read as the cells of a file are. An empty one is missing.
  Table& add_text(const std::string& name, const std::vector<std::string>& cells);
  /// The same where a cell is `levels[code]`, or missing if its code is negative.
  Table& add_text(const std::string& name, const std::vector<std::string>& levels,
                  std::span<const std::int32_t> codes);

 private:
  friend struct Internals;
  struct Columns;

  Columns& edit();

  std::shared_ptr<Columns> columns_;
};

}  // namespace hfhr
