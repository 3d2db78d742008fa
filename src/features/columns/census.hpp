// What the cells of a whole column look like, since one cell cannot tell a code from a number.
#pragma once

#include <set>

#include "features/columns/column.hpp"

namespace hfhr::features {

/// Counts distinct values as far as it takes to tell measurements from labels.
template <class T>
struct FewValues {
  void add(const T& value) {
    if (!are_many()) values.insert(value);
  }
  bool are_many() const { return values.size() > table::kManyValues; }

  std::set<T> values;
};

/// Whether words such as ND and <0.5 are marks among values, and not labels among labels.
bool has_marks(const Candidate& candidate);

/// Whether the cell is a word that stands for a missing one where there are marks.
bool is_absence(const ColumnView& cells, std::size_t row);

/// How a kind sees a cell.
enum class Form : std::uint8_t { kMissing, kValue, kOther };

/// Whether there are values and nothing else. A few slips among values do not make labels of them
/// all: that throws InputError. `noun` is what a value is, and `as_labels` the remedy if they are
/// few.
bool holds_only_values(const Candidate& candidate,
                       const std::function<Form(std::size_t row)>& form_of, const char* noun,
                       const Message& as_labels);

/// Whether `parses` holds for every number and for all but a few words that are no marks.
bool mostly_parses(const ColumnView& cells, bool with_marks,
                   const std::function<bool(std::size_t row)>& parses);

/// Notes that the cell is read as missing. It refuses it once such cells are more than a few.
void forgive_cell(const ColumnView& cells, std::size_t row, const char* expected, Tally& tally);

[[noreturn]] void refuse_cell(const ColumnView& cells, std::size_t row, std::string_view expected,
                              const Message& remedy = {});

}  // namespace hfhr::features
