#pragma once

// Tables that come from a program and not from a file.

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "table/table.hpp"

namespace hfhr::table {

/// Gathers columns of one length. Each method throws InputError for one that cannot be used.
class TableBuilder {
 public:
  /// NaN is a missing cell. With `are_days` the numbers are dates, in days since 1970 in UTC, and
  /// `zone` is the lead in seconds of the clock that they were given by.
  void add_numbers(std::string name, std::span<const double> values, bool are_days = false,
                   std::span<const int> zones = {});
  /// A cell is `levels[code]`, read as in a file; or missing, if its code is negative.
  void add_text(std::string name, std::vector<std::string> levels,
                std::span<const std::int32_t> codes);

  /// It shares the cells.
  Table table() const;

 private:
  void add(std::string name, Column column);

  std::vector<std::string> names_;
  std::vector<std::shared_ptr<Column>> columns_;
};

/// A table of numbers, row after row.
Table make_table(const std::vector<std::string>& names, const std::vector<double>& values);

/// The same as bytes that `parse_table` reads, which is how a checkpoint keeps it.
std::string pack_numbers(const std::vector<std::string>& names, const std::vector<double>& values);
bool is_packed(std::string_view bytes);
Table unpack_numbers(std::string_view bytes, const std::string& source);

}  // namespace hfhr::table
