#include "features/associations.hpp"
#include "features/columns/scaling.hpp"
#include "features/encoding.hpp"
#include "features/ridge.hpp"
#include "support/statistics.hpp"
#include "table/labels.hpp"

#include <map>
#include <numeric>

namespace hfhr::features {
namespace {

using namespace table;

std::vector<double> targets_at(const Problem& problem, const RowList& rows) {
  std::vector<double> targets;
  targets.reserve(rows.size());
  for (const std::size_t row : rows)
    targets.push_back(problem.targets[static_cast<std::size_t>(
        std::ranges::lower_bound(problem.rows, row) - problem.rows.begin())]);
  return targets;
}

void scale_target(const Table& table, const std::vector<double>& targets, Response& response,
                  Tally& tally) {
  const auto [least, most] = std::ranges::minmax(targets);
  // A program that fits one model for each product must not stop at one that never sold.
  if (least == most && (response.classifies() || !table.is_in_memory())) {
    throw input_error(
        "the target {} is constant in the training rows of {}, so there is nothing to learn. Check "
        "`--target`, add rows with another value, or hold out differently (`--test-fraction`, "
        "`--folds`, `--group`).",
        quote(response.name), quote_path(table.source()));
  }
  if (response.classifies()) return;
  if (least == most)
    tally.note({"constant-target", kCaution,
                say("The target is {} in every training row, so that is what is predicted.", least),
                "Its spread of 0 says nothing of rows to come.", response.name});
  const Scaling scaling = least < most ? fit_scaling(targets) : Scaling{least, 1};
  response.shape = {scaling.centre, scaling.scale};
  response.least_seen = least;
  response.most_seen = most;
}

// What a linear model leaves of the target, or of whether a row is of each of the first classes.
std::vector<std::vector<double>> residuals_of(const Dataset& train, std::size_t classes) {
  constexpr std::size_t kMostClasses = 10;
  std::vector<std::vector<double>> all;
  for (std::size_t k = classes == 2 ? 1 : 0; k < std::clamp<std::size_t>(classes, 1, kMostClasses);
       ++k) {
    std::vector<double> y = support::ranks_of(train.observed);
    for (std::size_t i = 0; classes > 0 && i < y.size(); ++i)
      y[i] = train.observed[i] == static_cast<double>(k) ? 1 : 0;
    all.push_back(ridge_residuals(train, y));
    if (classes == 0) all.push_back(ridge_residuals(train, train.observed));
  }
  return all;
}

// Whether the means of the sets vary beyond chance, by the F test.
bool differ_by_set(const std::vector<double>& residuals, const std::vector<std::uint64_t>& keys) {
  std::map<std::uint64_t, std::vector<double>> sets;
  for (std::size_t i = 0; i < keys.size(); ++i) sets[keys[i]].push_back(residuals[i]);
  if (sets.size() < 2 || sets.size() == keys.size()) return false;
  double between = 0;
  for (const auto& entry : sets)
    between += static_cast<double>(entry.second.size()) * std::pow(support::mean(entry.second), 2);
  const double within =
      std::inner_product(residuals.begin(), residuals.end(), residuals.begin(), -between);
  const auto of_sets = static_cast<double>(sets.size() - 1);
  const auto of_rows = static_cast<double>(keys.size() - sets.size());
  return between / of_sets >
         within / of_rows * std::exp(2.5 * std::sqrt(2 / of_sets + 2 / of_rows));
}

void add_effects_of_replicates(const Table& table, const Problem& problem, const RowList& rows,
                               const EncodingRecipe& recipe, Encoding& encoding) {
  if (!differ_by_set(residuals_of(encode(encoding, table, rows), 0).back(),
                     input_keys_of(encoding, table, rows)))
    return;
  const Table keys = table_of_keys(encoding, table, rows);
  Tally discarded;
  const Encoder sets =
      group_column({{keys, 0}, rows, Declared::kLabels, false, discarded}, true)
          ->fitted({{keys, 0}, rows, targets_at(problem, rows), rows, Differ(), recipe, discarded});
  if (!sets) return;
  encoding.columns.push_back(sets);
  encoding.notices.push_back({"replicates-share-error", kInfo,
                              "Rows that share their inputs also share much of their error, so "
                              "each set is a group with an effect of its own."});
}

void check_treatment(const Encoding& encoding) {
  constexpr std::size_t kMostArms = 50;
  const std::string& name = encoding.treatment;
  if (const auto found = encoding.unlearned.find(name); found != encoding.unlearned.end())
    throw input_error(
        "the treatment {} {} the training rows, so they cannot show its effect. Give rows with and "
        "without it, or name another column in `--treatment`.",
        quote(name), found->second.empty() ? "is empty or only identifies" : "never varies in");
  for (const Encoder& column : encoding.columns) {
    if (column->name == name && (column->has_amounts || column->feature_names().size() > kMostArms))
      throw input_error(
          "the treatment {} holds words, or over {} labels. Merge them into a few arms, or name "
          "another column in `--treatment`.",
          quote(name), kMostArms);
  }
}

}  // namespace

Encoding fit_columns(const Table& table, const Problem& problem, const RowList& rows,
                     const EncodingRecipe& recipe, const Differ& differ) {
  Encoding encoding{problem.response, {}, table.names(), problem.missing_marks};
  const std::vector<double> targets = targets_at(problem, rows);
  Tally treated;
  scale_target(table, targets, encoding.response, treated);
  for (std::size_t i = 0; i < problem.columns.size(); ++i) {
    if (!problem.columns[i]) continue;
    EncodingRecipe own = recipe;
    if (problem.directions.contains(table.names()[i])) own.curves = recipe.constrained_curves;
    if (Encoder column = problem.columns[i]->fitted(
            {{table, i}, rows, targets, problem.rows, differ, own, treated})) {
      encoding.columns.push_back(std::move(column));
    } else if (!problem.columns[i]->is_group) {
      const ColumnView cells{table, i};
      const bool is_constant = std::ranges::all_of(
          rows, [&](std::size_t row) { return cells.key(row) == cells.key(rows[0]); });
      encoding.unlearned[cells.name()] = is_constant ? spelling_of(cells, rows[0]) : "";
    }
  }

  encoding.treatment = problem.treatment;
  encoding.directions = problem.directions;
  encoding.training_rows = rows.size();
  encoding.time_name = problem.time_name;
  check_treatment(encoding);
  encoding.domain = fit_domain(table, encoding.columns, rows, problem.time_name);
  Tally used;
  used.note({"features", kInfo,
             say("Using {} from {}.", count_of(encoding.features().size(), "feature"),
                 count_of(encoding.columns.size(), "column"))});
  for (const Kind* kind : kinds()) {
    for (const Encoder& column : encoding.columns) {
      if (column->kind() == kind->name) used.column(kind->name, kInfo, column->name, kind->heading);
    }
  }
  for (const Encoder& column : encoding.columns) {
    if (!column->missing_indicator) continue;
    used.column("gaps-flagged", kInfo, column->name, "Missing cells are filled in and flagged in");
    const std::vector<double> values =
        column->ColumnEncoder::values_in({table, table.find_column(column->name, "")}, rows);
    encoding.missing_shares[column->name] =
        static_cast<double>(std::ranges::count_if(values, [](double x) { return std::isnan(x); })) /
        static_cast<double>(rows.size());
  }
  if (!encoding.columns.empty()) encoding.notices = used.notes();
  std::ranges::move(treated.notes(), std::back_inserter(encoding.notices));
  return encoding;
}

Encoding fit_encoding(const Table& table, const Problem& problem, const RowList& train_rows,
                      const EncodingRecipe& recipe) {
  if (train_rows.size() < 2)
    throw input_error("{} is too few to train on. Hold out fewer (`--test-fraction`, `--folds`).",
                      count_of(train_rows.size(), "row"));

  // The other columns could hide a difference between two sorts of rows, or feign one. So if any
  // column asks, a model in which nothing differs is fitted first, and its errors answer.
  bool was_asked = false;
  Encoding encoding = fit_columns(table, problem, train_rows, recipe,
                                  [&](auto&&...) { return !(was_asked = true); });
  if (was_asked) {
    const auto residuals =
        residuals_of(encode(encoding, table, train_rows), problem.response.classes.size());
    encoding = fit_columns(
        table, problem, train_rows, recipe, [&](const RowList& first, const RowList& second) {
          return std::ranges::any_of(
              residuals, [&](const auto& values) { return clearly_differ(values, first, second); });
        });
  }
  if (!encoding.columns.empty()) {
    if (problem.groups_are_replicates)
      add_effects_of_replicates(table, problem, train_rows, recipe, encoding);
    return encoding;
  }
  Message reasons;
  for (const Note& note : encoding.notices) reasons.add(note.sentence());
  throw input_error(
      "{} has no usable feature beside the target. {}", quote_path(table.source()),
      reasons.add("Add a column, or check `--drop` and `--categorical`<<, and `--delimiter`||>>."));
}

}  // namespace hfhr::features
