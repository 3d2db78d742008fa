#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

namespace hfhr::table {

/// A workbook holds dates, times and padded codes as numbers. Only a cell's format tells them.
class CellFormat {
 public:
  CellFormat() = default;
  /// From a format's code, such as "dd/mm/yyyy".
  explicit CellFormat(std::string_view code);
  /// One of those that a workbook names by a number alone.
  static CellFormat built_in(std::size_t number);

  /// The value as the reader of text takes it, with all its digits.
  std::string write(double value, bool counts_from_1904, char decimal) const;

 private:
  enum class Kind : std::uint8_t { kNumber, kDate, kTime, kMinutes, kDuration };

  Kind kind_ = Kind::kNumber;
  std::size_t padding_ = 0;
};

}  // namespace hfhr::table
