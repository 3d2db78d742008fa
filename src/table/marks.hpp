#pragma once

// What exports write in a column of numbers, besides numbers.

#include <cstdint>
#include <string>
#include <string_view>
#include <unordered_set>
#include <vector>

namespace hfhr::table {

enum class Mark : std::uint8_t {
  kNone,
  kAbsent,  ///< ":", "..", "ND" and their like
  kDigits,  ///< a number in full-width digits
  kLimit,   ///< "<0.5", which is taken for half the limit, or ">100", which is taken for the limit
  kRange,   ///< "1200 - 1400", which is taken for its middle
  kFlag     ///< a number and a note on it: "12.3 p", "12.3*"
};

struct Marked {
  Mark kind = Mark::kNone;
  double value = 0;
  /// For a limit: the number as written, the side on which the value lies, and whether it may equal
  /// it.
  double limit = 0;
  bool is_below = false;
  bool includes_limit = false;
};

/// For a cell that is no plain number.
Marked read_marked(std::string_view text, char decimal);

/// Whether a number is spelled as the codes for a missing one are: −9999, 999, 99.9, −32768.
bool is_spelled_as_code(double value);

/// The cells that --missing names. Numbers match by value, and text in any case.
class MissingMarks {
 public:
  explicit MissingMarks(const std::vector<std::string>& marks);

  bool empty() const { return texts_.empty(); }
  bool has(std::string_view text) const;
  bool has(double value) const;

 private:
  std::unordered_set<std::string> texts_;
  std::vector<double> numbers_;
};

}  // namespace hfhr::table
