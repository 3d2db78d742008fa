#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <unordered_set>
#include <vector>

#include "table/scanner.hpp"

namespace hfhr::table {

/// The column names of the training file, to recognise a header by.
class KnownNames {
 public:
  explicit KnownNames(const std::vector<std::string>& names);

  std::size_t size() const { return size_; }
  /// Whether at least half of the record's fields, or of the names, match.
  bool match(const Record& record) const;

 private:
  std::size_t size_;
  std::unordered_set<std::string> folded_;
};

/// The first records of a file, without blank lines: enough to judge its form by.
struct Sample {
  Sample(std::string_view text, Dialect form);

  Dialect dialect;
  std::vector<Record> records;
  std::size_t usual_size = 1;  ///< the commonest number of fields
};

/// Samples the text in the dialect that `delimiter` or a "sep=" line states, or that fits best.
Sample sample_text(std::string_view text, const std::string& source, const std::string& delimiter,
                   const KnownNames& known);

/// Whether `\"` stands for a quote. In standard CSV a backslash is plain text, so it does only if
/// more of the file's records are whole that way.
bool escapes_with_backslash(std::string_view text, const Sample& sample);

/// Runs of spaces also fit a file of tabs that has a space in each cell of one column, as times
/// after dates have. This takes the tabs then, unless they leave numbers side by side in a cell.
Sample prefer_tabs(std::string_view text, Sample sample, const KnownNames& known);

}  // namespace hfhr::table
