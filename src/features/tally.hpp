#pragma once

#include <functional>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "support/notice.hpp"
#include "table/column_view.hpp"

namespace hfhr::features {

/// Gathers many cells or columns of one sort into one note.
class Tally {
 public:
  struct Count {
    std::size_t cells = 0;
    std::vector<std::string> columns;
  };

  /// Counts a cell with the others of this code, or with those of its own column alone, and returns
  /// the count. `describe` is called for the first, and returns a function that words a Note from
  /// the Count.
  template <class Describe>
  std::size_t add(std::string_view code, Severity severity, const std::string& column,
                  const Describe& describe, bool by_column = false) {
    const auto [place, is_new] =
        places_.try_emplace({code, by_column ? column : ""}, entries_.size());
    if (is_new) entries_.push_back({{std::string(code), severity}, describe()});
    Entry& entry = entries_[place->second];
    if (entry.columns.insert(column).second) entry.count.columns.push_back(column);
    return ++entry.count.cells;
  }

  /// "Found 3 cells `what`, such as '7' in 'age' on line 3."
  void cell(std::string_view code, const table::ColumnView& cells, std::size_t row,
            const char* noun, const Message& what, const Message& remedy = {});

  /// "`before` 'a' and 'b'`after`."
  void column(std::string_view code, Severity severity, const std::string& name, const char* before,
              const Message& after = {}, const Message& remedy = {});

  void note(Note whole) { entries_.push_back({std::move(whole)}); }

  /// In the order in which they came up.
  Notes notes() const;

 private:
  struct Entry {
    Note note;
    std::function<void(const Count&, Note&)> describe;
    Count count;
    std::set<std::string> columns;
  };

  std::map<std::pair<std::string_view, std::string>, std::size_t> places_;
  std::vector<Entry> entries_;
};

}  // namespace hfhr::features
