#pragma once

#include <cstddef>
#include <limits>
#include <string>
#include <unordered_map>
#include <vector>

#include "table/table.hpp"

namespace hfhr::table {

inline constexpr std::size_t kNoLabel = std::numeric_limits<std::size_t>::max();

/// A cell as a label: text on one line, or a number in its shortest form. Empty if missing.
std::string label_of(const Table& table, std::size_t row, std::size_t column);

/// Equal for labels that differ only in case, spacing, style of apostrophe or leading zeros.
std::string label_key(const std::string& label);

/// The distinct labels in some rows of a column.
struct Labels {
  std::vector<std::string> names;  ///< commonest spellings; sorted, by value if all are numbers
  std::vector<std::size_t> counts;
  std::vector<std::size_t> codes;      ///< for each row: an index of `names`, or kNoLabel
  std::vector<std::string> respelled;  ///< names that are also written another way
};

Labels collect_labels(const Table& table, std::size_t column, const std::vector<std::size_t>& rows);

/// Finds labels among those that training saw.
class LabelIndex {
 public:
  explicit LabelIndex(const std::vector<std::string>& names);

  /// kNoLabel if it is new. Any word for true or false finds the one that training used, and a
  /// last full stop does not count.
  std::size_t find(const std::string& label) const;

 private:
  std::unordered_map<std::string, std::size_t> indices_;
};

}  // namespace hfhr::table
