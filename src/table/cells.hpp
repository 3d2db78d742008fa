#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "support/notice.hpp"
#include "table/date.hpp"
#include "table/scanner.hpp"

namespace hfhr::table {

/// Why a workbook's cell cannot be used.
enum class Flaw : std::uint8_t { kNone, kUncalculated, kDecimalMark };

/// A cell in eight bytes: a finite number, or a NaN whose payload says where its text stands.
class Cell {
 public:
  static Cell number(double value) { return Cell(std::bit_cast<std::uint64_t>(value)); }
  static Cell missing() { return Cell(kNan); }
  static Cell text(std::size_t offset, bool placeholder) {
    return Cell(kNan | kText | (placeholder ? kPlaceholder : 0) | offset);
  }
  /// A word, whose text Table::cell refuses to give.
  static Cell flawed(Flaw flaw) { return text(static_cast<std::size_t>(flaw) << kFlawBit, false); }

  bool is_number() const { return (bits_ & kNan) != kNan; }
  bool is_missing() const { return bits_ == kNan; }
  bool is_text() const { return !is_number() && !is_missing(); }
  /// Text that cannot pass for a missing number, as "None" or "-" can.
  bool is_word() const { return is_text() && (bits_ & kPlaceholder) == 0; }

  Flaw flaw() const { return static_cast<Flaw>(is_text() ? offset() >> kFlawBit : 0); }

  /// NaN unless this is a number.
  double value() const { return std::bit_cast<double>(bits_); }
  std::size_t offset() const { return bits_ & (kPlaceholder - 1); }

 private:
  static constexpr std::uint64_t kNan = 0x7ff8'0000'0000'0000;
  static constexpr std::uint64_t kText = 1ULL << 50;
  static constexpr std::uint64_t kPlaceholder = 1ULL << 49;
  static constexpr int kFlawBit = 47;

  explicit Cell(std::uint64_t bits) : bits_(bits) {}

  std::uint64_t bits_;
};

/// The cells of a column of text that was made in memory.
struct Texts {
  std::vector<std::string> levels;
  std::vector<std::int32_t> codes;

  const std::string& at(std::size_t row) const {
    return levels[static_cast<std::size_t>(codes[row])];
  }
};

struct Column {
  std::vector<Cell> cells;
  bool named = true;
  bool percent = false;
  DateOrder date_order = DateOrder::kUnknown;
  char decimal = '.';
  /// Whether some number is written with a leading zero, as in 0042.
  bool padded = false;
  /// Whether some number has more than digits, and whether some cell proves the decimal mark.
  bool has_decorated_numbers = false;
  bool shows_decimal = false;
  /// Whether the numbers are dates, in days since 1970; and each one's lead over UTC in seconds, if
  /// known.
  bool holds_days = false;
  std::vector<int> zones;
  std::shared_ptr<const Texts> texts;
  /// The signs of currencies that its numbers have; see sign_of.
  std::uint32_t signs = 0;
};

/// What a Table holds.
struct Contents {
  struct RowStart {
    std::size_t offset;
    std::size_t line;
  };

  std::string source;
  std::string text;  ///< empty for a table made in memory
  Dialect dialect;
  bool has_header = true;
  bool may_be_another_sheet = false;
  std::vector<std::string> names;
  /// What another row of the header calls the columns.
  std::vector<std::string> other_names;
  std::vector<std::shared_ptr<Column>> columns;
  std::vector<RowStart> starts;  ///< empty for a table made in memory
  Notes notices;
  std::uint64_t fingerprint = 0;
  /// If this is a part of a file: the rows above it, and those of all parts.
  std::size_t first_row = 0;
  std::size_t rows_in_all = 0;

  /// Makes the names unique and not empty, and adds the columns that are not there yet.
  void name_columns(std::vector<std::string> written);
  void add_to_fingerprint(std::string_view bytes);
};

/// `where` opens the message.
[[noreturn]] void refuse_flaw(Flaw flaw, std::string_view where, std::string_view text);

/// The name of a column that has none: "column1" for the first.
std::string positional_name(std::size_t column);

}  // namespace hfhr::table
