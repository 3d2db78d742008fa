#include "features/weights.hpp"

#include <algorithm>
#include <cmath>

#include "support/wording.hpp"
#include "table/cells.hpp"
#include "table/limits.hpp"
#include "table/words.hpp"

namespace hfhr::features {
namespace {

double weight_at(const table::Table& table, std::size_t row, std::size_t column) {
  constexpr double kLargest = 1e9;
  const table::Cell cell = table.column(column).cells[row];
  if (cell.is_number() && cell.value() >= 0 && cell.value() <= kLargest) return cell.value();
  throw input_error("{}: {}. Give each row a weight from 0 to {:.0e}, where 0 leaves the row out.",
                    table.locate(row, column),
                    cell.is_missing()
                        ? "the weight is missing"
                        : table::quote(table.cell(row, column)) + " cannot be a weight",
                    kLargest);
}

}  // namespace

void apply_weights(const table::Table& table, std::size_t column, Problem& problem) {
  problem.weights_name = table.names()[column];
  const std::string name = table::quote(problem.weights_name);
  double total = 0;
  const std::size_t dropped = std::erase_if(problem.rows, [&](std::size_t row) {
    const double weight = weight_at(table, row, column);
    total += weight;
    return weight == 0;
  });
  const std::size_t rows = problem.rows.size();
  if (rows < table::kMinRows) {
    throw input_error("{} weights in {} are zero. Give at least {} rows a weight above zero.",
                      rows == 0 ? "all" : "nearly all", name, table::kMinRows);
  }
  if (dropped > 0)
    problem.notices.push_back(
        {"reading", kInfo, say("Left out {} of weight 0.", table::count_of(dropped, "row"))});
  const double mean = total / static_cast<double>(rows);
  problem.notices.push_back(
      {"reading", kInfo,
       say("By the weights in {}, the {} rows count as {:.6g}.{}", name, rows, total,
           mean > 1.5 || mean < 1 / 1.5
               ? say(" The model will be as {} as that many would make it. If the weights are not "
                     "counts, divide them by their mean.",
                     mean > 1 ? "sure" : "unsure")
               : "")});
}

void read_weights(const table::Table& table, const std::string& name, Dataset& data) {
  if (name.empty()) return;
  const auto found = std::ranges::find(table.names(), table::fold(name), table::fold);
  const auto exact = std::ranges::find(table.names(), name);
  if (found == table.names().end()) {
    data.notices.push_back({"reading", kInfo,
                            say("{} has no column {}, so each of its rows has the weight 1.",
                                table::quote_path(table.source()), table::quote(name))});
    return;
  }
  const auto column = static_cast<std::size_t>((exact != table.names().end() ? exact : found) -
                                               table.names().begin());
  for (std::size_t i = 0; i < data.size(); ++i) {
    if (!std::isnan(data.observed[i]))
      data.y[i].weight = static_cast<float>(weight_at(table, data.rows[i], column));
  }
}

}  // namespace hfhr::features
