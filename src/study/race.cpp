#include "study/race.hpp"

#include <algorithm>
#include <boost/math/distributions/students_t.hpp>

#include "checks/limits.hpp"
#include "fitting/baselines.hpp"
#include "support/statistics.hpp"

namespace hfhr::study {
namespace {

/// Over no features, in nats a row.
constexpr double kLeastGain = 0.02;

using diagnostics::TracePoint;

template <class Of>
std::vector<double> of_each(const Repeats& runs, Of of) {
  std::vector<double> values(runs.size());
  std::ranges::transform(runs, values.begin(), of);
  return values;
}

}  // namespace

double Estimate::reach() const {
  return count < 2
             ? NAN
             : error * quantile(boost::math::students_t(static_cast<double>(count - 1)), 0.975);
}

Estimate estimate(std::vector<double> values) {
  std::erase_if(values, [](double value) { return std::isnan(value); });
  return {support::mean(values), support::standard_error(values), values.size()};
}

Settings with_later_seed(Settings settings, std::int64_t later) {
  if (later > 0) settings.seed = *settings.seed % 1'000'000'000 + later;
  return settings;
}

TracePoint nll_without_features(const Settings& settings, const fitting::EncodedSplit& data,
                                support::ThreadPool& pool) {
  const fitting::Recipe recipe = fitting::recipe_for(settings, data.shape());
  const auto on = [&](const features::Dataset& rows) {
    diagnostics::Scores scores;
    diagnostics::Scores unused;
    if (rows.size() == 0) return scores.nll();
    if (std::holds_alternative<models::Symmetric>(recipe.network().likelihood())) {
      diagnostics::add_baseline(data.train, rows, 0, scores);
    } else {
      fitting::Recipe linear = recipe;
      linear.settings.hidden = {0};
      fitting::score_baselines(
          {data.encoding, data.train, rows.some(recipe.traced_rows)}, linear.network(),
          *settings.seed, pool, [] {}, scores, unused);
    }
    return scores.nll();
  };
  return {.train_nll = on(data.train), .test_nll = on(data.test)};
}

Race::Race(std::vector<Repeats> all, const diagnostics::Trace& levels, std::optional<Goal> given)
    : runs(std::move(all)) {
  for (const Column column : {&TracePoint::train_nll, &TracePoint::test_nll}) {
    no_features.*column = 0;
    for (const TracePoint& level : levels)
      no_features.*column += level.*column / static_cast<double>(levels.size());
  }
  // Hot chains can end too low, so they set the goal only if all are hot.
  std::pair best{Standing::kNoGain, 0.0};
  for (std::size_t i = 0; i < runs.size(); ++i) {
    const std::vector<double> last = ends(i, &TracePoint::train_nll);
    const bool gains = std::ranges::equal(last, levels, [](double end, const TracePoint& level) {
      return end < level.train_nll - kLeastGain;
    });
    const bool is_hot = temperature(i) > 1 + checks::kLimits.temperature.unreliable;
    standings.push_back(std::ranges::any_of(runs[i], &Curve::diverged) ? Standing::kDiverged
                        : !gains                                       ? Standing::kNoGain
                        : is_hot                                       ? Standing::kHot
                                                                       : Standing::kSound);
    if (!has_failed(i)) best = std::min(best, {standings[i], support::mean(last)});
  }
  if (best.first == Standing::kNoGain) return;
  goal = given.value_or(Goal{std::lerp(no_features.train_nll, best.second, 0.9)});

  const auto rank = [&](std::size_t i) {
    return std::tuple(has_failed(i), std::isnan(support::mean(gradients_to_goal(i))),
                      runs[i][0].settings.sampler != runs[0][0].settings.sampler,
                      std::fmin(HUGE_VAL, support::mean(gradients_to_goal(i))),
                      support::mean(ends(i, &TracePoint::train_nll)));
  };
  for (std::size_t i = 1; i < runs.size(); ++i)
    reference = rank(i) < rank(reference) ? i : reference;
}

double Race::temperature(std::size_t curve) const {
  return support::mean(of_each(runs[curve], &Curve::temperature));
}

std::vector<double> Race::ends(std::size_t curve, Column column) const {
  const bool is_lost = std::ranges::any_of(runs[curve], &Curve::diverged);
  return of_each(runs[curve],
                 [&](const Curve& run) { return is_lost ? NAN : run.trace.back().*column; });
}

std::vector<double> Race::gradients_to_goal(std::size_t curve) const {
  return of_each(runs[curve], [&](const Curve& run) {
    const auto met = goal.met_by(run);
    return met && !has_failed(curve) ? static_cast<double>(met->gradient_evaluations) : NAN;
  });
}

std::vector<double> Race::seconds_to_goal(std::size_t curve) const {
  return of_each(runs[curve], [&](const Curve& run) {
    const auto met = goal.met_by(run);
    return met && !has_failed(curve) ? met->seconds : NAN;
  });
}

std::vector<std::size_t> Race::finishers() const {
  const auto cost = [&](std::size_t i) { return support::mean(gradients_to_goal(i)); };
  std::vector<std::size_t> order;
  for (std::size_t i = 0; i < runs.size(); ++i) {
    if (!std::isnan(cost(i))) order.push_back(i);
  }
  std::ranges::stable_sort(order, {}, cost);
  return order;
}

Estimate Race::log_speedup(std::size_t curve, std::size_t other) const {
  std::vector<double> logs = gradients_to_goal(other);
  std::ranges::transform(logs, gradients_to_goal(curve), logs.begin(),
                         [](double theirs, double own) { return std::log(theirs / own); });
  return std::isfinite(support::mean(logs)) ? estimate(logs) : Estimate();
}

Estimate Race::difference(std::size_t curve, Column column) const {
  std::vector<double> own = ends(curve, column);
  std::ranges::transform(own, ends(reference, column), own.begin(), std::minus());
  return estimate(own);
}

}  // namespace hfhr::study
