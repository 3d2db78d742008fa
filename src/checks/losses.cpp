// What reading threw away. It compares the table with what the model gets, so no step of reading
// can leave a loss out of the account.

#include <fmt/ranges.h>

#include "checks/checks.hpp"
#include "checks/limits.hpp"
#include "features/associations.hpp"
#include "table/number.hpp"

namespace hfhr::checks {
namespace {

using table::ColumnView;
using table::quote;

// A loss that goes with an input. The cells of lost rows need not be readable.
std::optional<features::Gathering> gathering_of(const table::Table& table,
                                                const features::Problem& problem,
                                                const features::Encoding& encoding,
                                                const table::RowList& lost) try {
  table::RowList rows = problem.rows;
  std::vector<bool> is_lost(rows.size());
  rows.insert(rows.end(), lost.begin(), lost.end());
  is_lost.resize(rows.size(), true);
  // Rows that are yet to come have no target either.
  std::vector<features::Encoder> inputs = encoding.columns;
  std::erase_if(inputs, [&](const features::Encoder& column) {
    return column->is_group || column->kind() == features::kDateKind.name ||
           column->name == problem.time_name;
  });
  return find_gathering(table, inputs, rows, is_lost);
} catch (const InputError&) {
  return std::nullopt;
}

void find_lost_rows(const table::Table& table, const features::Problem& problem,
                    const features::Encoding& encoding, Notes& notes) {
  const ColumnView target{table, problem.target_column};
  // A number that is left out is a code or has the weight 0, and has its own notice.
  table::RowList blank;
  table::RowList written;
  for (const std::size_t row : all_rows(table)) {
    if (!target[row].is_number() && !std::ranges::binary_search(problem.rows, row))
      (target[row].is_word() ? written : blank).push_back(row);
  }
  const double share = static_cast<double>(written.size()) / static_cast<double>(table.rows());
  if (!written.empty() &&
      (share > kLimits.lost_rows || gathering_of(table, problem, encoding, written))) {
    notes.push_back({"rows-lost", kCaution,
                     say("{} with a target such as {} were left out. If those lie below a limit, "
                         "the predictions are too high.",
                         table::count_of(written.size(), "row"), target.shown(written[0])),
                     say("Write the limit, as in <0.5. If the values are simply unknown, "
                         "`--missing {}` confirms it.",
                         table::tidy(target.text(written[0]))),
                     target.name()});
  }
  if (blank.empty()) return;
  std::vector<std::string> unseen;
  for (const auto& [name, constant] : encoding.unlearned) {
    const ColumnView cells{table, table.find_column(name, "")};
    const auto is_filled = [&](std::size_t row) { return !cells[row].is_missing(); };
    if (std::ranges::none_of(problem.rows, is_filled) && std::ranges::any_of(blank, is_filled))
      unseen.push_back(name);
  }
  if (!unseen.empty()) {
    notes.push_back({"cells-lost", kCaution,
                     say("The cells of {} are filled only in rows without a target, so the model "
                         "never saw them.",
                         table::quote_list(unseen)),
                     "Copy them into the rows that they belong to, or name them in `--drop`.",
                     unseen[0]});
  } else if (const auto gathering = gathering_of(table, problem, encoding, blank)) {
    const ColumnView cells{table, table.find_column(gathering->column, "")};
    notes.push_back({"rows-lost", kCaution,
                     say("Of the {} rows like the one with {}, {} have no target. Predictions for "
                         "their like are wrong if there is a reason for that.",
                         gathering->rows, cells.example(gathering->example), gathering->marked),
                     "If such runs failed, give them the worst value that the target can have. If "
                     "not, take the rows out.",
                     gathering->column});
  }
}

}  // namespace

Notes find_losses(const table::Table& table, const features::Problem& problem,
                  const features::Encoding& encoding) {
  Notes notes;
  if (problem.rows.size() < table.rows()) find_lost_rows(table, problem, encoding, notes);
  for (std::size_t index = 0; index < table.names().size(); ++index) {
    const bool is_number = index == problem.target_column
                               ? !problem.response.classifies()
                               : problem.columns[index] && problem.columns[index]->is_ordered();
    const std::vector<std::string> signs = table::signs_named(table.column(index).signs);
    if (!is_number || signs.size() < 2) continue;
    const std::string& name = table.names()[index];
    notes.push_back(
        {"signs-lost", kCaution,
         say("The numbers in {} have the signs {}, and are read as if they had one unit.",
             quote(name), fmt::join(signs, " and ")),
         "Convert them to one unit, or take the signs out if they mean the same.", name});
  }
  return notes;
}

}  // namespace hfhr::checks
