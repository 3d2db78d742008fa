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
  CellFormat(std::string_view code, bool as_stored);

  /// The value as the reader of text takes it, with all its digits.
  std::string write(double value, bool counts_from_1904, char decimal) const;
  /// Only if cells are read as they are shown.
  bool drops_hours() const { return kind_ == Kind::kMinutes; }

 private:
  enum class Kind : std::uint8_t { kNumber, kDate, kTime, kMinutes, kDuration };

  Kind kind_ = Kind::kNumber;
  std::size_t padding_ = 0;
};

/// A code of the same kind as the format that a workbook names by this number alone.
std::string built_in_format(std::size_t number, bool as_stored);

}  // namespace hfhr::table
