#include "fitting/inputs.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <set>

#include "features/copies.hpp"
#include "features/curve_evidence.hpp"
#include "features/target_shape.hpp"
#include "fitting/defaults.hpp"
#include "support/statistics.hpp"
#include "support/wording.hpp"
#include "table/column_view.hpp"

namespace hfhr::fitting {
namespace {

bool is_mostly_tied(const std::vector<double>& values) {
  const double median = support::sample_quantile(values, 0.5);
  return 2 * static_cast<std::size_t>(std::ranges::count(values, median)) > values.size();
}

Rules rules_for(const Settings& settings, Rules rules) {
  if (settings.defaults == "1.1") rules.use_model_of_1_1();
  return rules;
}

}  // namespace

DataShape EncodedSplit::shape() const {
  DataShape shape{train.size(), encoding.input_counts(), encoding.response.classes.size(),
                  encoding.response.shape.heaps.size(), is_mostly_tied(train.observed)};
  for (const features::Feature& feature : encoding.features())
    shape.origins.push_back(feature.origin);
  for (std::size_t i = 0; i < train.numbers; ++i) {
    std::set<float> seen;
    for (std::size_t row = 0; row < train.size() && seen.size() <= 2; ++row)
      seen.insert(train.x[row * train.numbers + i]);
    shape.origins[i].is_binary = seen.size() <= 2;
  }
  shape.rules = encoding.rules;
  shape.is_whole = encoding.response.shape.step == 1;
  for (std::size_t i = 0; i < train.levels.size(); ++i) {
    if (train.amounts.empty() || train.amounts[i] != 0)
      ++shape.origins[train.numbers + train.levels[i]].rows;
  }
  return shape;
}

void EncodedSplit::prepare_target(const std::string& likelihood) {
  if (encoding.response.is_rate()) {
    fit_target_rate(train, encoding);
  } else if (likelihood == models::Mixture::name()) {
    fit_target_shape(train, encoding);
  } else if (likelihood == models::Symmetric().name()) {
    fit_target_moments(train, encoding);
  } else {
    return;
  }
  encoding.response.encode(train);
  encoding.response.encode(test);
}

Inputs::Inputs(const Settings& settings, table::Table data, std::optional<table::Table> test_data,
               Rules rules)
    : table(std::move(data)),
      test_table(std::move(test_data)),

      problem(features::define_problem(
          table, {settings.target, settings.drop, settings.categorical, settings.group,
                  settings.task.empty() ? "auto" : settings.task, settings.numeric,
                  settings.weights, settings.missing, settings.date_order,
                  rules_for(settings, rules), settings.event, settings.exposure, settings.time,
                  settings.text, likelihood_of(settings, false) == models::Mixture::name()})) {
  if (test_table) table::apply_given_reading(*test_table, {}, settings.date_order);
  if (problem.rules.models_structure && prior_of(settings) == models::Prior::kAdaptive)
    group_replicates(table, problem);
  if (rules.groups_copies) group_copies(table, problem);
  const auto seed = static_cast<std::uint64_t>(settings.seed.value_or(kDefaultSeed));
  if (settings.folds)
    splits = features::make_folds(problem, static_cast<std::size_t>(*settings.folds), seed);
  splits.push_back(test_table || settings.folds
                       ? features::Split{problem.rows, {}}
                       : features::hold_out(
                             problem, settings.test_fraction.value_or(kDefaultTestFraction), seed));
}

EncodedSplit Inputs::prepare(const features::Split& split, const Settings& settings) const {
  const bool is_adaptive = prior_of(settings) == models::Prior::kAdaptive;
  EncodedSplit data{features::fit_encoding(table, problem, split.train,
                                           {is_adaptive, is_adaptive && !is_linear(settings)})};

  data.train = features::encode(data.encoding, table, split.train);
  bool drops_curves = false;
  if (!problem.response.classifies() && problem.rules.shapes_target) {
    const std::string likelihood = likelihood_of(settings, is_mostly_tied(data.train.observed));
    if (likelihood == models::Mixture::name()) {
      judge_far_values(table, problem, data.train, data.encoding);
    } else if (!problem.response.is_rate() &&
               data.encoding.response.least_seen == data.encoding.response.most_seen) {
      throw input_error(
          "the target is constant in the training rows, which only `--likelihood mixture` allows.");
    }
    data.prepare_target(likelihood);
    drops_curves = likelihood == models::Mixture::name() && problem.rules.follows_fine_shapes &&
                   features::curves_mislead(data.train, data.encoding);
  }
  const bool is_warped = data.encoding.response.is_warped();
  if (drops_curves) data.encoding.change_columns(&features::ColumnEncoder::without_curves);
  if (is_warped) data.encoding.change_columns(&features::ColumnEncoder::for_warped_target);
  if (drops_curves || is_warped) data.train = features::encode(data.encoding, table, split.train);
  data.test = test_table ? features::encode(data.encoding, *test_table, all_rows(*test_table))
                         : features::encode(data.encoding, table, split.test);
  problem.response.read_weights(table, data.train);
  problem.response.read_weights(test_table.value_or(table), data.test);
  if (test_table &&
      std::ranges::all_of(data.test.observed, [](double value) { return std::isnan(value); })) {
    throw input_error(
        "'{}' has no value of the target '{}' that can be scored.{} Check it, or use `hfhr "
        "predict` on this file.",
        test_table->source(), data.encoding.response.name,
        data.test.has_target && !data.test.notices.empty()
            ? say(" {}", data.test.notices.back().sentence())
            : "");
  }
  return data;
}

Notes Inputs::describe(const EncodedSplit& data) const {
  Notes notes;
  // How the cells of a column are read is said once, though it shows again in each part of the
  // rows.
  const auto add = [&](const Notes& more) {
    const Notes earlier = notes;
    std::ranges::copy_if(more, std::back_inserter(notes), [&](const Note& note) {
      return std::ranges::none_of(earlier, [&](const Note& old) {
        return old == note ||
               (old.code == note.code && !note.column.empty() && old.column == note.column);
      });
    });
  };
  add(table.notices());
  add(problem.notices);
  add(data.encoding.notices);
  add(data.train.notices);
  if (test_table) add(test_table->notices());
  // Some held-out rows lie beyond the others by chance, and their scores show what that does.
  Notes held_out = data.test.notices;
  std::erase_if(held_out, [&](const Note& note) {
    return note.code == "new-groups" || (note.code == "beyond-range" && !problem.times.empty());
  });
  for (Note& note : held_out) note.severity = note.code == "beyond-range" ? kInfo : note.severity;
  add(held_out);
  add({{"split", kInfo,
        splits.size() > 1
            ? say("Scoring on {} folds{}, then training on all {} rows.", splits.size() - 1,
                  problem.times.empty() ? "" : " that roll forward in time", data.train.size())
            : say("Training on {} rows, with {}{} held out.", data.train.size(),
                  problem.times.empty() || test_table || data.test.size() == 0 ? "" : "the latest ",
                  data.test.size())}});
  return notes;
}

std::uint64_t Inputs::fingerprint() const {
  return table.fingerprint() + (test_table ? 3 * test_table->fingerprint() : 0);
}

}  // namespace hfhr::fitting
