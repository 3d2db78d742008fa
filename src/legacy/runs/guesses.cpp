#include "legacy/runs/guesses.hpp"

#include <algorithm>

#include "features/columns/identifier.hpp"
#include "table/date.hpp"
#include "table/labels.hpp"
#include "table/marks.hpp"

namespace hfhr::legacy {
namespace {

using features::Declared;

// The options that keep today's guesses from a reading that the format did not know.
Settings declared_as_then(Settings settings, fitting::Tables tables, int format) {
  if (format > 2) return settings;
  tables.read_as_given(settings);
  const table::Table& table = tables.table;
  const table::RowList rows = all_rows(table);
  std::vector<std::size_t> taken = table.find_columns(settings.categorical, "");
  std::ranges::copy(table.find_columns(settings.drop, ""), std::back_inserter(taken));
  const std::size_t target = table.find_column(settings.target, "");
  for (std::size_t index = 0; index < table.names().size(); ++index) {
    const table::ColumnView cells{table, index};
    if (std::ranges::count(taken, index) > 0 || cells.column.holds_days) continue;
    if (!cells.has_words()) {
      // Format 1 knew no codes or periods, and an identifier was dropped even if it was declared.
      if (format == 1) settings.numeric.push_back(cells.name());
      if (index != target && features::judge_identifier(cells, rows) == features::Identifier::kYes)
        settings.drop.push_back(cells.name());
      continue;
    }
    // Format 1 read no marks or durations, and format 2 no ranges.
    const auto is_newer_mark = [&](std::size_t row) {
      if (!cells[row].is_word() || table::parse_date(cells.text(row)).any()) return false;
      return format == 1 ||
             table::read_marked(cells.text(row), cells.column.decimal).kind == table::Mark::kRange;
    };
    if (index == target || std::ranges::none_of(rows, is_newer_mark)) continue;
    features::Tally discarded;
    if (features::claim_column({cells, rows, Declared::kNothing, true, discarded, false})
            ->is_ordered())
      settings.categorical.push_back(cells.name());
  }
  return settings;
}

}  // namespace

OldInputs::OldInputs(const Settings& settings, const fitting::Tables& tables, int format)
    : Inputs(declared_as_then(settings, tables, format), tables),
      settings_(settings),
      format_(format) {
  if (format > 2) return;
  undo_tested_guesses();
  // Format 1 did not look for copies, and format 2 split them as it did groups.
  if (format == 1 && problem.groups_are_copies) problem.groups.clear();
  const bool are_copies = std::exchange(problem.groups_are_copies, false);
  split(settings);
  problem.groups_are_copies = are_copies;
}

void OldInputs::undo_tested_guesses() {
  features::Response& response = problem.response;
  const table::ColumnView target{table, problem.target_column};
  features::Tally discarded;
  response.weight_factor = 1;
  response.keeps_far_values = false;
  if (response.classifies()) {
    table::Labels merged = table::collect_labels(target, problem.rows);
    problem.targets.assign(merged.codes.begin(), merged.codes.end());
    response.classes = std::move(merged.names);
  } else if (response.numbers.guesses_codes) {
    // What looked like a code of a missing value was one.
    response.numbers.guess_codes({target, problem.rows, Declared::kNothing, false, discarded});
    for (std::size_t i = problem.rows.size(); i-- > 0;) {
      if (std::ranges::count(response.numbers.codes, problem.targets[i]) == 0) continue;
      problem.rows.erase(problem.rows.begin() + static_cast<std::ptrdiff_t>(i));
      problem.targets.erase(problem.targets.begin() + static_cast<std::ptrdiff_t>(i));
      if (!problem.groups.empty())
        problem.groups.erase(problem.groups.begin() + static_cast<std::ptrdiff_t>(i));
    }
  }
  // Seconds since 1970 were plain numbers. Periods, such as 20210330, are smaller.
  for (std::size_t index = 0; index < problem.columns.size(); ++index) {
    const table::ColumnView cells{table, index};
    if (problem.columns[index] && problem.columns[index]->kind() == features::kDateKind.name &&
        std::ranges::any_of(cells.column.cells,
                            [](table::Cell cell) { return cell.value() > 9e8; }))
      problem.columns[index] =
          features::kNumberKind.claim({cells, problem.rows, Declared::kNothing, false, discarded});
  }
}

fitting::EncodedSplit OldInputs::prepare_as_then(const features::Split& split) const {
  if (format_ > 2) return prepare(split, settings_);
  features::EncodingRecipe recipe = fitting::encoding_recipe_for(settings_);
  recipe.pick = support::evenly_spaced;
  features::Encoding encoding =
      fit_columns(table, problem, split.train, recipe, [](auto&&...) { return false; });
  encoding.sheet_cells = table::SheetCells::kShown;
  if (format_ == 1) return encode(encoding, split);
  // No column could speak for far values of the target, and none against its bound at 0.
  Inputs blind = *this;
  blind.problem.columns.clear();
  fitting::EncodedSplit data = blind.prepare_target(encoding, split, settings_, recipe);
  features::Response& response = data.encoding.response;
  if (settings_.likelihood != models::Mixture::name() || response.most_seen > 0 ||
      response.shape.most <= 0)
    return data;
  response.shape.most = 0;
  return encode(data.encoding, split);
}

}  // namespace hfhr::legacy
