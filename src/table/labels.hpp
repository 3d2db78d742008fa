#pragma once

#include <functional>
#include <limits>
#include <string>
#include <unordered_map>
#include <vector>

#include "table/column_view.hpp"

namespace hfhr::table {

inline constexpr std::size_t kNoLabel = std::numeric_limits<std::size_t>::max();

/// A cell as it is spelled, on one line. Empty if it is missing.
std::string spelling_of(const ColumnView& cells, std::size_t row);

/// Equal for labels that differ only in case, spacing or style of apostrophe, or are one number.
std::string label_key(const std::string& label, char decimal = '.');

/// The distinct labels in some rows of a column.
struct Labels {
  std::vector<std::string> names;  ///< commonest spellings; sorted, by value if all are numbers
  std::vector<std::size_t> counts;
  std::vector<std::size_t> codes;  ///< for each row: an index of `names`, or kNoLabel
  /// The spellings of one key that became one label, and those that stayed apart.
  std::vector<std::string> merged;
  std::vector<std::string> apart;
};

/// Whether two spellings of one key are two labels, given the positions of their rows.
using AreApart = std::function<bool(const RowList& commonest, const RowList& other)>;

/// By default all spellings of a key are one label.
Labels collect_labels(const ColumnView& cells, const RowList& rows, const AreApart& are_apart = {});

/// Finds labels among those that training saw.
class LabelIndex {
 public:
  explicit LabelIndex(const std::vector<std::string>& names);

  /// By its key if only one name has that, or else by its spelling; kNoLabel if it is new. Any word
  /// for true or false finds the one that training used, a last full stop does not count, and
  /// fractions match in single precision.
  std::size_t find(const std::string& spelling, char decimal = '.') const;

 private:
  std::unordered_map<std::string, std::size_t> by_spelling_;
  std::unordered_map<std::string, std::size_t> by_key_;
};

}  // namespace hfhr::table
