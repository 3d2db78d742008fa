#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <vector>

#include "table/cells.hpp"

namespace hfhr::table {

/// Turns one column's fields into cells, noting what they show of its decimal mark and date order.
class ColumnReader {
 public:
  /// With '\0' for the mark, a cell that depends on it has a flaw.
  explicit ColumnReader(char decimal)
      : decimal_(decimal == ',' ? ',' : '.'), doubts_(decimal == '\0') {}

  Cell read(const Field& field);

  /// Takes in what another reader noted of the cells that follow.
  void merge(const ColumnReader& later);

  char decimal() const { return decimal_; }
  /// The mark that some cell cannot be read without, or '\0'.
  char proven_decimal() const;
  /// The first cell that reads differently under each mark, such as 1,234; empty if none.
  std::string_view ambiguous_cell() const { return ambiguous_cell_; }
  /// Sets all but the cells.
  void describe(Column& column) const;

 private:
  void weigh_number(std::string_view text);
  void weigh_text(std::string_view text);

  char decimal_;
  bool doubts_;
  bool confirmed_ = false;
  std::size_t contradictions_ = 0;
  std::size_t ambiguities_ = 0;
  bool percent_ = false;
  bool padded_ = false;
  std::uint32_t signs_ = 0;
  bool decorated_ = false;
  std::string ambiguous_cell_;
  std::size_t day_first_ = 0;
  std::size_t month_first_ = 0;
};

/// The mark that --decimal names, or '\0' if it is empty.
char parse_decimal_option(const std::string& option);

/// The file's likely decimal mark, from its first rows.
char guess_decimal(std::span<const Record> rows);

/// Each column's decimal mark, once every row is read, or '\0' if nothing settles it.
std::vector<char> settle_decimals(const std::vector<ColumnReader>& readers, Contents& contents);

}  // namespace hfhr::table
