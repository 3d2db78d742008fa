#include "fitting/inputs.hpp"

#include <algorithm>
#include <map>

#include "diagnostics/survival.hpp"
#include "features/copies.hpp"
#include "features/scans.hpp"
#include "features/smooth_inputs.hpp"
#include "features/target_shape.hpp"
#include "support/statistics.hpp"
#include "support/wording.hpp"

namespace hfhr::fitting {
namespace {

// For each of the table's rows, from what is known of those with a target.
template <class T>
std::vector<T> by_table_row(const std::vector<T>& values, const features::RowList& rows) {
  std::vector<T> all(values.empty() ? 0 : rows.back() + 1);
  for (std::size_t i = 0; i < values.size(); ++i) all[rows[i]] = values[i];
  return all;
}

}  // namespace

Inputs::Inputs(const Settings& settings, Tables tables) : Tables(std::move(tables)) {
  const features::ColumnRoles roles = roles_for(settings);
  problem = features::define_problem(table, roles);
  read_as_given(settings);
  if (roles.finds_replicates) group_replicates(table, problem);
  group_copies(table, problem);
  split(settings);
}

void Inputs::split(const Settings& settings) {
  const auto seed = static_cast<std::uint64_t>(settings.seed.value_or(kDefaultSeed));
  splits.clear();
  if (settings.folds)
    splits = features::make_folds(problem, static_cast<std::size_t>(*settings.folds), seed);
  splits.push_back(test_table || settings.folds
                       ? features::Split{problem.rows, {}}
                       : features::hold_out(
                             problem, settings.test_fraction.value_or(kDefaultTestFraction), seed));
}

EncodedSplit Inputs::prepare(const features::Split& split, const Settings& settings) const {
  const features::EncodingRecipe recipe = encoding_recipe_for(settings);
  return prepare_target(fit_encoding(table, problem, split.train, recipe), split, settings, recipe);
}

EncodedSplit Inputs::prepare_target(features::Encoding encoding, const features::Split& split,
                                    const Settings& settings,
                                    const features::EncodingRecipe& recipe) const {
  features::Dataset train = features::encode(encoding, table, split.train);
  const std::vector<features::Encoder> columns = encoding.columns;
  if (!encoding.response.classifies()) {
    const std::string likelihood =
        likelihood_for(settings, support::is_mostly_tied(train.observed));
    const bool is_mixture = likelihood == models::Mixture::name();
    if (is_mixture) judge_far_values(table, problem, train, encoding);
    fit_target(likelihood, train, recipe, encoding);
    if (is_mixture && recipe.expects_bends && encoding.directions.empty() &&
        features::curves_mislead(train, encoding))
      encoding.change_columns(&features::ColumnEncoder::without_curves);
    if (encoding.response.is_warped())
      encoding.change_columns(&features::ColumnEncoder::for_warped_target);
  }
  if (recipe.finds_bumps) add_bumps(table, train, encoding);
  if (encoding.columns != columns) return encode(std::move(encoding), split);
  encoding.response.encode(train);
  return encode(std::move(encoding), split, std::move(train));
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
  const auto is_beyond = [](const Note& note) {
    return note.code == "beyond-range" || note.code == "combination-unseen" ||
           note.code == "value-unseen";
  };
  std::erase_if(held_out, [&](const Note& note) {
    return note.code == "new-groups" || (is_beyond(note) && !problem.times.empty());
  });
  for (Note& note : held_out) note.severity = is_beyond(note) ? kInfo : note.severity;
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

Decisions Inputs::decide_last(const EncodedSplit& data, const Settings& given) const {
  Decisions decisions{
      {{splits.back(), data.encoding, recipe_for(given, data.shape()), data.proof()}},
      describe(data)};
  const bool has_own_groups = !problem.groups.empty() && !problem.groups_are_copies;
  const Notes time_order = checks::find_time_order(table, problem, data.encoding);
  for (const Notes& found :
       {checks::find_losses(table, problem, data.encoding),
        checks::find_leaks(table, problem, data.encoding),
        checks::find_unlearnable(table, problem, data.encoding, data.train),
        checks::find_shared_rows(problem, data.train, test_table ? &data.test : nullptr),
        splits.front().test.empty() || has_own_groups ? Notes() : time_order})
    std::ranges::copy(found, std::back_inserter(decisions.reading));
  if (problem.response.is_censored_above)
    decisions.survival_times = diagnostics::survival_times(problem.targets);
  decisions.dependence = {
      by_table_row(problem.groups, problem.rows), by_table_row(problem.times, problem.rows),
      problem.groups.empty() && problem.times.empty() && time_order.empty() &&
          std::ranges::none_of(data.encoding.columns, &features::ColumnEncoder::is_group)};
  return decisions;
}

// The folds take the settings that were resolved for all rows.
Decisions Inputs::decide(const EncodedSplit& data, const Settings& given) const {
  Decisions decisions = decide_last(data, given);
  for (const features::Split& split : std::span(splits).first(splits.size() - 1)) {
    const EncodedSplit fold = prepare(split, decisions.settings());
    decisions.fits.insert(
        decisions.fits.end() - 1,
        {split, fold.encoding, recipe_for(decisions.settings(), fold.shape()), fold.proof()});
  }
  return decisions;
}

}  // namespace hfhr::fitting
