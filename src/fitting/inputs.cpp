#include "fitting/inputs.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "features/copies.hpp"
#include "features/fit_target.hpp"
#include "features/readings.hpp"
#include "features/weights.hpp"
#include "fitting/defaults.hpp"
#include "support/statistics.hpp"
#include "support/wording.hpp"

namespace hfhr::fitting {
namespace {

bool is_mostly_tied(const std::vector<double>& values) {
  const double median = support::sample_quantile(values, 0.5);
  return 2 * static_cast<std::size_t>(std::ranges::count(values, median)) > values.size();
}

}  // namespace

DataShape FitData::shape() const {
  DataShape shape{train.size(), encoding.input_counts(), encoding.classes.size(),
                  encoding.target_shape.heaps.size(), is_mostly_tied(train.observed)};
  for (const features::Feature& feature : encoding.features())
    shape.origins.push_back(feature.origin);
  return shape;
}

void FitData::prepare_target(const std::string& likelihood) {
  if (likelihood == models::Mixture::name()) {
    fit_target_shape(train, encoding);
  } else if (likelihood == models::Symmetric().name()) {
    fit_target_moments(train, encoding);
  } else {
    return;
  }
  encode_targets(encoding, train);
  encode_targets(encoding, test);
}

std::vector<std::size_t> all_rows(const table::Table& table) {
  std::vector<std::size_t> rows(table.rows());
  std::iota(rows.begin(), rows.end(), 0);
  return rows;
}

Inputs::Inputs(const Settings& settings, table::Table data, std::optional<table::Table> test_data,
               Rules given_rules)
    : table(std::move(data)),
      test_table(std::move(test_data)),
      rules(given_rules),
      problem(features::define_problem(
          table, {settings.target, settings.drop, settings.categorical, settings.group,
                  settings.task.empty() ? "auto" : settings.task, settings.numeric,
                  settings.weights, settings.missing, settings.date_order, rules})) {
  if (test_table) features::apply_given_reading(*test_table, {}, settings.date_order);
  if (rules.groups_copies) group_copies(table, problem);
  const auto seed = static_cast<std::uint64_t>(settings.seed.value_or(kDefaultSeed));
  if (settings.folds)
    splits = features::make_folds(problem, static_cast<std::size_t>(*settings.folds), seed);
  splits.push_back(test_table || settings.folds
                       ? features::Split{problem.rows, {}}
                       : features::hold_out(
                             problem, settings.test_fraction.value_or(kDefaultTestFraction), seed));
}

FitData Inputs::prepare(const features::Split& split, const Settings& settings) const {
  const bool is_adaptive = prior_of(settings) == models::Prior::kAdaptive;
  FitData data{features::fit_encoding(table, problem, split.train,
                                      {is_adaptive, is_adaptive && !is_linear(settings)})};
  data.encoding.reads_stored_cells = rules.reads_stored_cells;
  data.train = features::encode(data.encoding, table, split.train);
  if (problem.task == features::Task::kRegression && rules.shapes_target)
    data.prepare_target(likelihood_of(settings, is_mostly_tied(data.train.observed)));
  // The features depend on whether there is a warp.
  if (!data.encoding.target_shape.warp.empty())
    data.train = features::encode(data.encoding, table, split.train);
  data.test = test_table ? features::encode(data.encoding, *test_table, all_rows(*test_table))
                         : features::encode(data.encoding, table, split.test);
  read_weights(table, problem.weights_name, data.train);
  read_weights(test_table.value_or(table), problem.weights_name, data.test);
  if (test_table &&
      std::ranges::all_of(data.test.observed, [](double value) { return std::isnan(value); })) {
    throw input_error(
        "'{}' has no value of the target '{}' that can be scored.{} Check it, or use `hfhr "
        "predict` on this file.",
        test_table->source(), data.encoding.target,
        data.test.has_target && !data.test.notices.empty()
            ? say(" {}", data.test.notices.back().sentence())
            : "");
  }
  return data;
}

Notes Inputs::describe(const FitData& data) const {
  Notes notes;
  const auto add = [&](const Notes& more) {
    for (const Note& note : more) {
      if (std::ranges::count(notes, note) == 0) notes.push_back(note);
    }
  };
  add(table.notices());
  add(problem.notices);
  add(data.encoding.notices);
  add(data.train.notices);
  if (test_table) add(test_table->notices());
  add(data.test.notices);
  add({{"split", kInfo,
        splits.size() > 1
            ? say("Scoring on {} folds, then training on all {} rows.", splits.size() - 1,
                  data.train.size())
            : say("Training on {} rows, with {} held out.", data.train.size(), data.test.size())}});
  return notes;
}

std::uint64_t Inputs::fingerprint() const {
  return table.fingerprint() + (test_table ? 3 * test_table->fingerprint() : 0);
}

}  // namespace hfhr::fitting
