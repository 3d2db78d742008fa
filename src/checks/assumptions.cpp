// Where the rows cannot teach what the model's form assumes, so that no misfit would show.

#include <map>
#include <numbers>

#include "checks/checks.hpp"
#include "checks/limits.hpp"
#include "features/associations.hpp"
#include "support/text.hpp"

namespace hfhr::checks {
namespace {

using namespace features;

// An angle or a time of day whose rows lie on both sides of its seam.
Notes find_wrapping(const table::Table& table, const Problem& problem) {
  const auto [least, most] = std::ranges::minmax(problem.targets);
  const auto is_round = [&, low = least, high = most](double period) {
    return high - low > 0.95 * period &&
           (low >= 0 ? high <= period : low >= -period / 2 && high <= period / 2);
  };
  if (problem.response.classifies() ||
      std::ranges::none_of(std::array{360.0, 24.0, 86'400.0, 2 * std::numbers::pi}, is_round))
    return {};
  RowList ends;
  std::vector<bool> is_at_an_end;
  std::vector<bool> is_high;
  for (std::size_t i = 0; i < problem.rows.size(); ++i) {
    const double share = (problem.targets[i] - least) / (most - least);
    is_at_an_end.push_back(share < 0.025 || share > 0.975);
    if (!is_at_an_end.back()) continue;
    ends.push_back(problem.rows[i]);
    is_high.push_back(share > 0.5);
  }
  // The rows at both ends lie together in some column, more than either sort lies apart.
  const std::optional<Gathering> together =
      find_gathering(table, problem.columns, problem.rows, is_at_an_end);
  const auto highs = static_cast<std::size_t>(std::ranges::count(is_high, true));
  if (!together || std::min(highs, ends.size() - highs) < 3 ||
      together->marked <= std::max(highs, ends.size() - highs) + 1)
    return {};
  return {
      {"target-wraps", kCaution,
       say("The target seems to wrap round, as an angle does: rows near {:.3g} and near {:.3g} are "
           "alike. A mean or an interval across that seam is meaningless.",
           least, most),
       "Predict its sine and cosine, or shift it so that the seam lies where there are no rows.",
       problem.response.name}};
}

// The longest follow-up of the whole table says nothing of a level that was watched only briefly.
Notes find_brief_follow_up(const table::Table& table, const Encoding& encoding,
                           const Dataset& train) {
  if (!encoding.response.is_censored_above) return {};
  std::vector<double> events;
  for (std::size_t i = 0; i < train.size(); ++i) {
    if (side_of(train.censoring_of(i)) <= 0) events.push_back(train.observed[i]);
  }
  const double usual = support::sample_quantile(events, 0.5);
  std::vector<bool> is_brief(train.size());
  for (std::size_t i = 0; i < train.size(); ++i)
    is_brief[i] = side_of(train.censoring_of(i)) > 0 && train.observed[i] < usual;
  const std::optional<Gathering> brief =
      find_gathering(table, encoding.columns, train.rows, is_brief);
  if (!brief || brief->marked < brief->rows) return {};
  return {{"brief-follow-up", kCaution,
           say("The {} rows like the one with {} are all censored before {}, the usual time of an "
               "event. What is predicted for them later on is a guess.",
               brief->rows,
               ColumnView{table, table.find_column(brief->column, "")}.example(brief->example),
               support::readable(usual)),
           "For such rows, rely only on chances within the time that they were watched.",
           brief->column}};
}

bool looks_like_trials(const Dataset& train) {
  std::vector<double> shares(train.exposures.size());
  std::ranges::transform(train.exposures, train.observed, shares.begin(),
                         [](double of, double count) { return count / of; });
  return !shares.empty() && support::are_whole(train.exposures) &&
         support::are_whole(train.observed) && std::ranges::max(shares) <= 1 &&
         support::sample_quantile(shares, 0.9) > 0.5;
}

}  // namespace

Notes find_unlearnable(const table::Table& table, const Problem& problem, const Encoding& encoding,
                       const Dataset& train) {
  Notes notes = find_wrapping(table, problem);
  std::ranges::move(find_brief_follow_up(table, encoding, train), std::back_inserter(notes));
  for (const Encoder& column : encoding.columns) {
    const std::size_t groups =
        column->is_group ? column->settings(kLimits.fewest_groups).size() : 0;
    if (groups == 0 || groups >= kLimits.fewest_groups) continue;
    notes.push_back(
        {"few-groups", kCaution,
         say("{} cannot show how much groups differ, so the intervals for a new one are too "
             "narrow.",
             table::count_of(groups, "group")),
         say("If no new group will come, give `--categorical {}` in place of `--group`.",
             column->name),
         column->name});
  }
  if (const Exposure& exposure = encoding.response.exposure;
      looks_like_trials(train) && !exposure.kind->bounds_target) {
    notes.push_back(
        {"perhaps-trials", kCaution,
         say("The target looks like successes out of {}, but the model lets it exceed that.",
             table::quote(exposure.name)),
         say("Give `--trials {}` in place of {}.", exposure.name, exposure.option()),
         exposure.name});
  }
  return notes;
}

}  // namespace hfhr::checks
