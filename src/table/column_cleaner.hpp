#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "support/notice.hpp"
#include "table/cells.hpp"
#include "table/marks.hpp"
#include "table/table.hpp"

namespace hfhr::table {

/// Rereads one column of a table as what it turns out to hold, and says so in `notices`. The
/// judgements look at the whole column, since one cell cannot tell a code from a number.
class ColumnCleaner {
 public:
  ColumnCleaner(Table& table, std::size_t column, Notes& notices)
      : table_(table), index_(column), notices_(notices) {}

  /// Returns how many cells it blanked.
  std::size_t blank(const MissingMarks& marks);
  /// A cell such as "NA" is a label if it is among the `known` ones, and missing otherwise. Only a
  /// table that was made in memory can have taught a model such a label.
  void read_missing_as_labels(const std::vector<std::string>& known);
  void set_date_order(DateOrder order);
  /// Dates such as 01/02/2020 and 01/03/2021 are the firsts of their months.
  void infer_date_order();
  /// Throws InputError for dates such as 21-03-30, if the years seem to stand first.
  void refuse_short_years_first() const;
  /// Throws InputError if some cell is text.
  void require_numbers() const;

  /// Reads the marks among numbers or dates. Unless `surely`, only if the column is one of
  /// measurements and not of labels.
  void read_marks(bool surely);
  /// They change nothing, and give false or nothing, unless most of the cells are such.
  bool read_periods();
  std::optional<ClockForm> read_durations();
  /// In new rows, where the column is known to hold them.
  void read_each_duration(ClockForm known);

  /// Blanks the numbers that are spelled as codes and lie far from the rest, and returns them.
  std::vector<double> find_codes();
  /// The same in new rows, by the `known` codes and the range of the training values.
  void blank_codes(const std::vector<double>& known, double least, double most);

  /// Whether some cell is text, and no time of day.
  bool has_other_than_times() const;
  std::size_t count_distinct_words() const;

 private:
  const std::vector<Cell>& cells() const { return table_.column(index_).cells; }
  /// Replaces the cells for which `read(row)` gives one. Returns the first such row.
  template <class Read>
  std::optional<std::size_t> rewrite(Read read);
  /// What `parse` makes of each cell; empty if it fails on too many.
  template <class Parse>
  std::vector<std::optional<Cell>> convert(Parse parse, bool numbers_too) const;
  void blank_numbers(const std::vector<double>& codes);
  void note(const Message& sentence) { notices_.push_back({"reading", kInfo, sentence}); }
  std::string name() const;
  std::string shown(std::size_t row) const;

  Table& table_;
  std::size_t index_;
  Notes& notices_;
};

}  // namespace hfhr::table
