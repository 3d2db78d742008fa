#include "features/columns/identifier.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "table/cells.hpp"
#include "table/words.hpp"

namespace hfhr::features {
namespace {

using namespace table;

constexpr std::array<std::string_view, 22> kCounterNames = {
    "",      "id",     "index",     "idx",      "row",     "rowid",     "rownames", "rownum",
    "rowno", "no",     "rownumber", "nr",       "obs",     "sno",       "slno",     "srno",
    "key",   "level0", "serial",    "serialno", "instant", "identifier"};
constexpr std::array<std::string_view, 7> kIdEndings = {"_id",        " id",  ".id",        "-id",
                                                        " id number", "_idx", "code number"};

bool names_an_identifier(const std::string& name) {
  const std::string folded = fold(name);
  std::string bare = folded;
  std::erase_if(bare,
                [](char c) { return std::string_view(" ._-#").find(c) != std::string_view::npos; });
  if (std::ranges::find(kCounterNames, bare) != kCounterNames.end()) return true;
  if (folded.starts_with("unnamed: ") || folded.starts_with("id_") || folded.starts_with("id "))
    return true;
  if (std::ranges::any_of(kIdEndings, [&](auto ending) { return folded.ends_with(ending); }))
    return true;
  // PassengerId and userID, but not ACID.
  const char before = name.size() > 2 ? name[name.size() - 3] : ' ';
  return (name.ends_with("Id") || name.ends_with("ID")) && before >= 'a' && before <= 'z';
}

}  // namespace

Identifier judge_identifier(const ColumnView& cells, const RowList& rows) {
  std::vector<double> values;
  for (const std::size_t row : rows) {
    const Cell cell = cells[row];
    if (!cell.is_number()) continue;
    if (cell.value() != std::floor(cell.value())) return Identifier::kNo;
    values.push_back(cell.value());
  }
  const bool unnamed_index = cells.index == 0 && cells.table.has_header() && !cells.column.named;
  if (unnamed_index || names_an_identifier(cells.name())) {
    std::ranges::sort(values);
    const bool distinct = std::ranges::adjacent_find(values) == values.end();
    return distinct ? Identifier::kYes : Identifier::kPerhaps;
  }
  const auto breaks_count = [](double a, double b) { return b != a + 1; };
  const bool counts =
      cells.index == 0 && std::ranges::adjacent_find(values, breaks_count) == values.end();
  return counts ? Identifier::kPerhaps : Identifier::kNo;
}

}  // namespace hfhr::features
