#include "features/tally.hpp"

namespace hfhr::features {

void Tally::cell(std::string_view code, const table::ColumnView& cells, std::size_t row,
                 const char* noun, const Message& what, const Message& remedy) {
  add(code, kWarning, cells.name(), [&] {
    return [=, example = cells.example(row)](const Count& count, Note& note) {
      note.what =
          say("Found {} {}, such as {}.", table::count_of(count.cells, noun), what, example);
      note.remedy = remedy;
    };
  });
}

void Tally::column(std::string_view code, Severity severity, const std::string& name,
                   const char* before, const Message& after, const Message& remedy) {
  add(code, severity, name, [&] {
    return [=](const Count& count, Note& note) {
      note.what = say("{} {}{}.", before, table::quote_list(count.columns), after);
      note.remedy = remedy;
    };
  });
}

Notes Tally::notes() const {
  Notes all;
  for (const Entry& entry : entries_) {
    Note& note = all.emplace_back(entry.note);
    if (entry.describe) entry.describe(entry.count, note);
    if (entry.columns.size() == 1) note.column = entry.count.columns[0];
  }
  return all;
}

}  // namespace hfhr::features
