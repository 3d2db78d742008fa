#include "features/copies.hpp"

#include <algorithm>
#include <bit>
#include <functional>
#include <numeric>
#include <set>
#include <unordered_map>

#include "features/columns/identifier.hpp"
#include "support/random.hpp"
#include "support/wording.hpp"
#include "table/cells.hpp"
#include "table/labels.hpp"
#include "table/words.hpp"

namespace hfhr::features {
namespace {

using Keys = std::vector<std::uint64_t>;
using Counts = std::unordered_map<std::uint64_t, std::size_t>;

// Rows that are equal in every cell.
struct Twins {
  std::size_t first;
  std::size_t rows;
  // How many twins it would have if the columns were independent.
  double expected;
  bool has_near_twin = false;
};

// How often each of `wanted` stands in `keys`.
Counts count_among(const Keys& keys, const Keys& wanted) {
  Counts counts;
  for (const std::uint64_t key : wanted) counts[key] = 0;
  for (const std::uint64_t key : keys) {
    if (const auto found = counts.find(key); found != counts.end()) ++found->second;
  }
  return counts;
}

std::vector<Twins> find_twins(const Keys& row_keys) {
  std::vector<std::pair<std::uint64_t, std::size_t>> sorted(row_keys.size());
  for (std::size_t row = 0; row < sorted.size(); ++row) sorted[row] = {row_keys[row], row};
  std::ranges::sort(sorted);
  std::vector<Twins> all;
  for (std::size_t first = 0, end = 0; first < sorted.size(); first = end) {
    while (end < sorted.size() && sorted[end].first == sorted[first].first) ++end;
    if (end > first + 1)
      all.push_back({sorted[first].second, end - first, static_cast<double>(sorted.size())});
  }
  return all;
}

// A copy may have been given a number or a name of its own.
bool is_row_name(const ColumnView& cells, const RowList& rows) {
  if (!cells.has_words())
    return !cells.column.holds_days && judge_identifier(cells, rows) == Identifier::kYes;
  const RowList some(rows.begin(), rows.begin() + std::min<std::ptrdiff_t>(std::ssize(rows), 5000));
  return !table::parse_date(cells.text(rows[0])).any() &&
         collect_labels(cells, some).names.size() == some.size();
}

}  // namespace

// Twins by chance come with near twins, which differ in one cell, and have common values.
std::vector<std::size_t> find_copies(std::size_t columns, const CellKeys& keys_of) {
  const auto salted = [&](std::size_t column) {
    Keys keys = keys_of(column);
    for (std::uint64_t& key : keys) key = support::scramble(key, column);
    return keys;
  };
  Keys row_keys = salted(0);
  for (std::size_t column = 1; column < columns; ++column)
    std::ranges::transform(row_keys, salted(column), row_keys.begin(), std::plus());
  const std::size_t rows = row_keys.size();
  std::vector<Twins> twins = find_twins(row_keys);
  for (std::size_t column = 0; column < columns && !twins.empty(); ++column) {
    const Keys cells = salted(column);
    Keys rests(rows);
    std::ranges::transform(row_keys, cells, rests.begin(), std::minus());
    Keys own_cells;
    Keys own_rests;
    for (const Twins& set : twins) {
      own_cells.push_back(cells[set.first]);
      own_rests.push_back(rests[set.first]);
    }
    Counts same_cell = count_among(cells, own_cells);
    Counts same_rest = count_among(rests, own_rests);
    for (Twins& set : twins) {
      const auto others = static_cast<double>(same_cell[cells[set.first]] - set.rows);
      set.expected *= (others + 0.5) / static_cast<double>(rows);
      set.has_near_twin |= same_rest[rests[set.first]] > set.rows;
    }
  }
  std::unordered_map<std::uint64_t, std::size_t> originals;
  std::size_t copies = 0;
  std::size_t by_chance = 0;
  for (const Twins& set : twins) {
    const bool are_copies = !set.has_near_twin && set.expected < 0.01;
    (are_copies ? copies : by_chance) += set.rows - 1;
    if (are_copies) originals[row_keys[set.first]] = set.first;
  }
  // Where most twins are by chance, so are the few that do not look it.
  if (copies <= by_chance) return {};
  std::vector<std::size_t> original_of(rows);
  for (std::size_t row = 0; row < rows; ++row) {
    const auto found = originals.find(row_keys[row]);
    original_of[row] = found != originals.end() ? found->second : row;
  }
  return original_of;
}

namespace {

std::vector<std::size_t> telling_inputs(const table::Table& table, const Problem& problem) {
  std::vector<std::size_t> columns;
  for (std::size_t column = 0; column < problem.columns.size(); ++column) {
    if (problem.columns[column] && !is_row_name({table, column}, problem.rows))
      columns.push_back(column);
  }
  return columns;
}

CellKeys keys_in(const table::Table& table, const RowList& rows,
                 const std::vector<std::size_t>& columns) {
  return [&](std::size_t index) {
    Keys keys;
    keys.reserve(rows.size());
    for (const std::size_t row : rows) keys.push_back(ColumnView{table, columns[index]}.key(row));
    return keys;
  };
}

}  // namespace

void group_replicates(const table::Table& table, Problem& problem) {
  constexpr std::size_t kFewestSets = 8;
  if (!problem.groups.empty() || !problem.times.empty() || problem.response.classifies()) return;
  const std::vector<std::size_t> columns = telling_inputs(table, problem);
  if (columns.size() < 2) return;
  std::vector<std::size_t> first_of =
      find_copies(columns.size(), keys_in(table, problem.rows, columns));
  std::set<std::size_t> sets;
  std::size_t repeats = 0;
  for (std::size_t i = 0; i < first_of.size(); ++i) {
    if (problem.targets[i] == problem.targets[first_of[i]]) continue;
    sets.insert(first_of[i]);
    ++repeats;
  }
  if (sets.size() < kFewestSets || 3 * (repeats + sets.size()) < problem.rows.size()) return;
  problem.groups = std::move(first_of);
  problem.groups_are_replicates = true;
  problem.notices.push_back(
      {"replicates", kInfo,
       say("Found {} of rows that share all their inputs, such as those like {}. A split keeps "
           "each together, so the scores are those of new settings.",
           table::count_of(sets.size(), "set"), table.place(problem.rows[*sets.begin()])),
       "`--defaults 1.1` takes each row by itself."});
}

void group_copies(const table::Table& table, Problem& problem) {
  if (!problem.groups.empty()) return;
  std::vector<std::size_t> columns = telling_inputs(table, problem);
  columns.insert(columns.begin(), problem.target_column);
  problem.groups_are_copies = true;
  problem.groups = find_copies(columns.size(), keys_in(table, problem.rows, columns));
  std::vector<std::size_t> copies;
  for (std::size_t i = 0; i < problem.groups.size(); ++i) {
    if (problem.groups[i] != i) copies.push_back(i);
  }
  if (copies.empty()) return;
  problem.notices.push_back({"copies", kInfo,
                             say("Found {} of other rows, such as {}, which repeats {}. A split "
                                 "keeps them together. Each "
                                 "counts as fresh "
                                 "evidence, so remove them if they are not.",
                                 copies.size() == 1 ? "1 copy" : say("{} copies", copies.size()),
                                 table.place(problem.rows[copies[0]]),
                                 table.place(problem.rows[problem.groups[copies[0]]]))});
}

std::size_t count_repeated(const Dataset& train, const Dataset& test) {
  const std::size_t inputs = train.numbers + train.lookups;
  const std::vector<std::size_t> original_of = find_copies(inputs + 1, [&](std::size_t column) {
    Keys keys;
    for (const Dataset* data : {&train, &test}) {
      for (std::size_t row = 0; row < data->size(); ++row) {
        const models::InputSpan in = data->inputs(row, 1);
        const double value = column < data->numbers ? in.x[column]
                             : column < inputs
                                 ? static_cast<double>(in.levels[column - data->numbers])
                                 : data->observed[row];
        keys.push_back(std::bit_cast<std::uint64_t>(value));
      }
    }
    return keys;
  });
  std::size_t repeated = 0;
  for (std::size_t row = train.size(); row < original_of.size(); ++row)
    repeated += original_of[row] < train.size() ? 1 : 0;
  return repeated;
}

}  // namespace hfhr::features
