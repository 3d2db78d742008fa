#include "fitting/plan.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "fitting/defaults.hpp"
#include "support/lanes.hpp"
#include "support/random.hpp"

namespace hfhr::fitting {
namespace {

std::size_t count(const std::optional<std::int64_t>& setting) {
  return static_cast<std::size_t>(setting.value());
}

constexpr support::Names<std::size_t, 3> kEffortNames{{"quick", "normal", "thorough"}};
// Any shorter, and a quick run would end before two reviews could show whether it has settled.
constexpr std::array<Effort, 3> kEfforts{{
    // tolerance, least and most warm-up, draws, sampling error
    {0.05, 130, 400, 128, 1},
    {0.01, 200, 5000, 128, 0.07},
    {0.002, 2000, 20'000, 800, 0.02},
}};

// The longest warm-up is cut in proportion once a gradient takes more multiply-adds than the first
// of these, but to no less than the second share of it for each root of the number of batches.
struct Cut {
  double dear_gradient;
  double least_share;
};
constexpr Cut kUsualCut{6e6, 0.3};
// For a normal effort, which spends what the shortcuts gain on time unless the fit still gains
// much.
constexpr Cut kCutWithShortcuts{8e5, 0.14};
constexpr Cut kCutOnSmallBatches{8e5, 0.11};
// In multiply-adds of one chain, for that effort too.
constexpr double kLeastWork = 1.5e8;
constexpr double kCheapWork = 4e8;

// The mean reaches a rare, far segment more slowly where many other rows keep the steps short.
constexpr std::size_t kPlainNoiseStepsOnManyRows = 180;

bool fits_mean_first(const Plan& plan) {
  return plan.tuned && plan.shape.rules.fits_mean_first &&
         std::holds_alternative<models::Mixture>(plan.architecture.likelihood());
}

// Where each step is dear, the last small gains are not worth their time. Steps on batches go less
// far, so more of them are allowed.
Effort effort_of(const Plan& plan) {
  const Settings& settings = plan.settings;
  Effort effort = kEfforts.at(kEffortNames(settings.effort.empty() ? "normal" : settings.effort));

  const auto cut_by = [&, uncut = static_cast<double>(effort.most_warmup)](Cut cut) {
    const double share = std::max(cut.dear_gradient / plan.gradient_cost(),
                                  cut.least_share * std::sqrt(static_cast<double>(plan.batches)));
    return std::max(effort.least_warmup, static_cast<std::size_t>(std::min(1.0, share) * uncut));
  };
  if (settings.effort == "normal" && takes_shortcuts(settings, plan.shape)) {
    effort.cheap_steps = kCheapWork / plan.gradient_cost();
    // The reviews of a few rows are too noisy to show a slow gain, and their steps cost little.
    effort.least_warmup = std::clamp(static_cast<std::size_t>(kLeastWork / plan.gradient_cost()),
                                     effort.least_warmup, 3 * effort.least_warmup);
    effort.usual_most_warmup =
        cut_by(plan.traits.small_batches ? kCutOnSmallBatches : kCutWithShortcuts);
  }
  effort.most_warmup = cut_by(kUsualCut);
  return effort;
}

// A chain sheds only so many nats a step, however many rows there are. So on a large table it first
// fits as if there were fewer, and their number then doubles at a steady pace.
constexpr double kRowsAtFirst = 3000;
constexpr double kStepsToDouble = 60;
constexpr double kMostTemperedShare = 0.6;

double doublings_of(const Plan& plan) {
  if (!plan.tuned || !plan.traits.standard_prior || plan.batches == 1) return 0;
  return std::max(0.0, std::log2(static_cast<double>(plan.shape.rows) / kRowsAtFirst));
}

// A mixture's noise is slow to take its shape once the rows count in full, so the doubling begins
// only this many steps before the noise is set free.
constexpr double kLeadOfDoubling = 40;

double wait_to_double(std::size_t plain_noise_steps) {
  return std::max(0.0, static_cast<double>(plain_noise_steps) - kLeadOfDoubling);
}

// The shortest warm-up that has room for the doubling, and for the plain noise before it.
std::size_t warmup_to_arrive(const Plan& plan) {
  const bool waits =
      plan.shape.rows > kManyRows && fits_mean_first(plan) && plan.settings.effort != "quick";
  const double wait = waits ? wait_to_double(kPlainNoiseStepsOnManyRows) : 0;
  const double doubling =
      std::max(kStepsToDouble * doublings_of(plan), waits ? kLeadOfDoubling : 0);
  return static_cast<std::size_t>(std::ceil((wait + doubling) / kMostTemperedShare));
}

std::size_t warm_start_of(const Settings& settings) {
  constexpr std::size_t kLeast = 200;
  if (settings.init == "prior") return 0;
  if (settings.init == "linear") return 40;
  if (!settings.warmup || models::kPriors(settings.prior) == models::Prior::kAdaptive)
    return kLeast;
  return std::clamp<std::size_t>(count(settings.warmup) / 5, kLeast, 2000);
}

std::string likelihood_name(const Settings& settings, const DataShape& shape) {
  if (shape.classes > 0) return "categorical";
  return settings.exposure.empty() ? settings.likelihood : models::Rate{shape.is_whole}.name();
}

std::size_t components_for(std::size_t rows) { return rows < 100 ? 2 : 3; }

// A weight for every unit is dear, and a few rows cannot tell how a level interacts with the rest.
std::vector<std::size_t> rare_levels_of(const DataShape& shape) {
  constexpr std::size_t kCommonestLevels = 50;
  constexpr std::size_t kEnoughRows = 4;
  const auto levels = std::span(shape.origins).last(shape.inputs.levels);
  std::vector<std::size_t> order(levels.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](std::size_t i) { return levels[i].rows; });
  std::map<std::uint32_t, std::size_t> seen_of_column;
  std::erase_if(order, [&](std::size_t i) {
    if (levels[i].reach != models::Reach::kIfCommon)
      return levels[i].reach == models::Reach::kEveryUnit;
    return ++seen_of_column[levels[i].column] <= kCommonestLevels || levels[i].rows >= kEnoughRows;
  });
  return order;
}

models::WaveCounts waves_of(const Settings& settings, const DataShape& shape) {
  if (models::kPriors(settings.prior) != models::Prior::kAdaptive ||
      !shape.rules.follows_fine_shapes)
    return {};
  // Many rows teach the layers most of what the waves would add.
  const std::size_t units_in_a_band = shape.rows > kManyRows ? 4 : 8;
  models::WaveCounts waves{models::Waves::kBands * units_in_a_band};
  for (std::size_t i = 0; i < shape.inputs.numbers; ++i) {
    if (!shape.origins[i].is_curve && !shape.origins[i].is_binary) waves.inputs.push_back(i);
  }
  return waves;
}

}  // namespace

bool takes_shortcuts(const Settings& settings, const DataShape& shape) {
  return models::kPriors(settings.prior) == models::Prior::kAdaptive && shape.rules.takes_shortcuts;
}

// A linear model has only stiff directions, where the heat of small batches shows most.
bool is_hurried(const Settings& settings, const DataShape& shape) {
  return takes_shortcuts(settings, shape) && settings.effort != "thorough" && !is_linear(settings);
}

models::Architecture architecture_of(const Settings& settings, const DataShape& shape) {
  std::vector<std::size_t> hidden(settings.hidden.begin(), settings.hidden.end());
  std::erase(hidden, 0);
  const bool sets_levels_aside = takes_shortcuts(settings, shape) && !hidden.empty();
  return {shape.inputs,
          hidden,
          models::kActivations(settings.activation),
          models::likelihood_named(likelihood_name(settings, shape),
                                   {shape.classes, shape.heaps, components_for(shape.rows)}),
          models::kPriors(settings.prior) == models::Prior::kAdaptive,
          sets_levels_aside ? rare_levels_of(shape) : std::vector<std::size_t>(),
          waves_of(settings, shape)};
}

std::size_t batches_of(const Settings& settings, const DataShape& shape) {
  return *settings.batch_size == 0 ? 1 : support::divide_up(shape.rows, count(settings.batch_size));
}

sampler::PosteriorTraits traits_of(const Settings& settings, const DataShape& shape) {
  const models::Prior prior = models::kPriors(settings.prior);
  const bool minibatches = batches_of(settings, shape) > 1;
  return {.minibatches = minibatches,
          .saturates = shape.classes > 0,
          .gibbs_scales = prior == models::Prior::kHierarchical,
          .standard_prior = prior == models::Prior::kAdaptive,
          .has_spikes = prior == models::Prior::kAdaptive && shape.rules.follows_fine_shapes,
          .small_batches = minibatches && is_hurried(settings, shape)};
}

Plan::Plan(const Settings& resolved, DataShape data)
    : settings(resolved),
      shape(std::move(data)),
      architecture(architecture_of(settings, shape)),
      prior(models::kPriors(settings.prior)),
      traits(traits_of(settings, shape)),
      dynamics{sampler::kSchemes(settings.sampler), settings.step_size.value_or(1),
               settings.gamma.value_or(1), settings.alpha.value_or(0)},
      tuned(!settings.step_size),
      engine(kEngines(settings.engine)),
      chains(count(settings.chains)),
      batches(batches_of(settings, shape)),
      effort(effort_of(*this)),
      lengths(lengths_after(settings.warmup ? count(settings.warmup) : effort.most_warmup)),
      warm_start(warm_start_of(settings)),
      trace_every(count(settings.trace_every)),
      seed(count(settings.seed)) {
  lengths.is_open = !settings.warmup;
  effort.least_warmup =
      std::max(effort.least_warmup, std::min(warmup_to_arrive(*this), effort.most_warmup));
}

Lengths Plan::lengths_after(std::size_t warmup) const {
  const std::size_t draws = std::clamp<std::size_t>(effort.draws / chains, 8, 100);
  const std::size_t usual = traits.small_batches ? warmup / 4 : 2 * warmup / 5;
  const std::size_t steps = settings.steps ? count(settings.steps) : usual;
  const std::size_t thin =
      settings.thin ? count(settings.thin) : std::max<std::size_t>(1, steps / draws);
  return {warmup, settings.steps ? steps : thin * std::max(draws, settings.thin ? steps / thin : 0),
          thin};
}

// A point costs about as much as a step. Apart from the last, the points do not depend on the
// run's length, so a run that ended on a draw extends as if it had been long from the start.
bool Plan::is_traced(std::size_t step) const {
  if (step == last_step()) return true;
  if (trace_every > 0) return step % trace_every == 0;
  if (step < 100) return step == 0 || step % 20 == 0 || 10 % step == 0;
  std::size_t gap = 100;
  while (step >= 100 * gap) gap *= 10;
  return step % gap == 0;
}

bool Plan::is_reviewed(std::size_t step) const {
  return lengths.is_open && step > 0 && step < lengths.warmup && step % kReviewEvery == 0;
}

double Plan::likelihood_share(std::size_t index) const {
  const double doublings = doublings_of(*this);
  const double wait = wait_to_double(plain_noise_steps());
  const double end = std::min(wait + kStepsToDouble * doublings,
                              kMostTemperedShare * static_cast<double>(lengths.warmup));
  const double left = end - static_cast<double>(index);
  return left > 0 ? std::exp2(-doublings * std::min(1.0, left / (end - wait))) : 1;
}

engine::Batch Plan::batch_at(std::uint64_t evaluation) const {
  return {support::Random(seed, support::Purpose::kBatch, 0, evaluation)() * batches >> 32,
          batches};
}

std::size_t Plan::plain_noise_steps() const {
  if (!fits_mean_first(*this)) return 0;
  const std::size_t wanted = shape.rows > kManyRows ? kPlainNoiseStepsOnManyRows : 120;
  const std::size_t early =
      (settings.warmup ? count(settings.warmup) : effort.least_warmup) * 3 / 5;
  // Where the early part of warm-up is too short for both, the doubling comes first.
  const double room =
      std::max(0.0, static_cast<double>(early) - kStepsToDouble * doublings_of(*this));
  const auto beside_doubling = static_cast<std::size_t>(std::ceil(room + kLeadOfDoubling));
  return std::min({wanted, early, beside_doubling}) / engine::kCheckEvery * engine::kCheckEvery;
}

engine::StepOrder Plan::order_of(std::size_t index, bool was_observed) const {
  const std::size_t step = index + 1;
  // The errors of batches that come in turn cancel within a pass, before they can heat the chains.
  // That is not unbiased step by step, so sampling takes them at random.
  const bool in_turn = tuned && index < lengths.warmup && takes_shortcuts(settings, shape);
  const auto estimate = [&](std::size_t i) {
    const std::size_t turn = index * gradients_per_step(dynamics.scheme) + i;
    engine::Batch batch =
        in_turn ? engine::Batch{turn % batches, batches} : batch_at(warm_start + 2 * index + i);
    batch.pulls_in_targets = index < plain_noise_steps();
    return engine::Estimate{batch, batches > 1, likelihood_share(index)};
  };
  return {.index = index,
          .warmup = lengths.warmup,
          .observed = {was_observed, is_observed(step)},
          // That costs a pass over the rows, which makes a step half as dear again.
          .moves_anchor = batches > 1 && index % (2 * batches) == 0,
          .estimates = {estimate(0), estimate(1)},
          .tunes = tunes(index),
          .checks = step % engine::kCheckEvery == 0 || is_observed(step) || index == 0 ||
                    step == lengths.warmup};
}

// The scale widens the outputs once in each layer. The noise must not get that: it would shrink
// onto single rows.
models::AdaptivePrior Plan::adaptive_prior() const {
  const double scale = settings.prior_scale.value_or(1);
  return {architecture, shape.origins, scale,
          shape.rules.follows_fine_shapes
              ? std::pow(std::max(1.0, scale), -static_cast<double>(architecture.layers().size()))
              : 1};
}

double Plan::gradient_cost() const {
  return 3 * static_cast<double>(architecture.row_cost()) * static_cast<double>(shape.rows) /
         static_cast<double>(batches);
}

}  // namespace hfhr::fitting
