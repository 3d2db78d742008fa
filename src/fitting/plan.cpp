#include "fitting/plan.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "hfhr/error.hpp"
#include "sampler/tuner.hpp"
#include "support/lanes.hpp"

namespace hfhr::fitting {
namespace {

// Above this many rows, minibatches reach the same scores in a fraction of the time.
constexpr std::size_t kMostRowsForFullBatch = 5000;
// From this many weights in one layer, LibTorch's matrix products overtake the fused engine.
constexpr std::size_t kLayerWeightsForTorch = 100'000;

template <class T, class U>
void by_default(std::optional<T>& setting, U value) {
  if (!setting) setting = static_cast<T>(value);
}

void by_default(std::string& setting, const char* value) {
  if (setting.empty() || setting == "auto") setting = value;
}

std::size_t count(const std::optional<std::int64_t>& setting) {
  return static_cast<std::size_t>(setting.value());
}

models::Architecture architecture_of(const Settings& settings, DataShape shape) {
  std::vector<std::size_t> hidden(settings.hidden.begin(), settings.hidden.end());
  std::erase(hidden, 0);
  return {shape.features, hidden, models::kActivations(settings.activation),
          shape.classes > 0 ? models::Likelihood::kCategorical
                            : models::kLikelihoods(settings.likelihood),
          shape.classes};
}

std::size_t batches_of(const Settings& settings, DataShape shape) {
  return *settings.batch_size == 0 ? 1 : support::divide_up(shape.rows, count(settings.batch_size));
}

void resolve_model(Settings& settings, DataShape shape) {
  const bool as_published = settings.step_size.has_value();
  if (settings.hidden.empty()) settings.hidden = {50};
  by_default(settings.activation, "relu");
  by_default(settings.prior, as_published ? "normal" : "hierarchical");
  by_default(settings.prior_scale, 1);
  if (shape.classes == 0) {
    // Heavy tails would shrink onto a tied value, and take all other rows for outliers.
    by_default(settings.likelihood, as_published || settings.hidden[0] == 0 || shape.mostly_tied
                                        ? "gaussian"
                                        : "heteroscedastic");
  } else if (!settings.likelihood.empty()) {
    throw InputError(
        fmt::format("--likelihood is for regression, but '{}' was read as classes. "
                    "Leave it out, or add --task regression.",
                    settings.target));
  }
}

void resolve_sampler(Settings& settings, DataShape shape) {
  const bool as_published = settings.step_size.has_value();
  const bool large = !as_published && shape.rows > kMostRowsForFullBatch;
  by_default(settings.batch_size,
             large ? support::round_up(
                         static_cast<std::size_t>(std::max(1000.0, 8 * std::sqrt(shape.rows))), 100)
                   : 0);
  by_default(settings.sampler, "hfhr");
  const sampler::Scheme scheme = sampler::kSchemes(settings.sampler);
  const bool minibatches = batches_of(settings, shape) > 1;
  const sampler::Dynamics tuned = sampler::tuned_dynamics(scheme, {minibatches, shape.classes > 0});
  by_default(settings.gamma, as_published ? 1 : tuned.gamma);
  by_default(settings.alpha, as_published ? 0.1 : tuned.alpha);
  if (!has_momentum(scheme)) settings.gamma.reset();
  if (!has_alpha(scheme)) settings.alpha.reset();
  by_default(settings.init, as_published ? "prior" : "adam");
  by_default(settings.chains, 16);
  // Many rows take longer to fit, and steps on minibatches are cheap.
  by_default(settings.warmup, minibatches ? 10'000 : 5000);
  by_default(settings.steps, 5000);
  const std::int64_t draws = std::clamp<std::int64_t>(3200 / *settings.chains, 10, 100);
  by_default(settings.thin, std::max<std::int64_t>(1, *settings.steps / draws));
  by_default(settings.seed, kDefaultSeed);
  by_default(settings.trace_every, 0);
  if (*settings.thin > *settings.steps) {
    throw InputError(
        fmt::format("--thin {} leaves no draw in {} steps. Lower it, or raise --steps.",
                    *settings.thin, *settings.steps));
  }
}

void resolve_machine(Settings& settings, DataShape shape) {
  by_default(settings.device, "cpu");
  by_default(settings.precision, "single");
  by_default(settings.threads, 0);
  const models::Architecture architecture = architecture_of(settings, shape);
  const bool wide = std::ranges::any_of(architecture.layers(), [](const models::Layer& layer) {
    return layer.inputs * layer.outputs >= kLayerWeightsForTorch;
  });
  by_default(settings.engine, wide || settings.device != "cpu" || settings.precision != "single"
                                  ? "torch"
                                  : "fused");
}

}  // namespace

Settings resolve(Settings settings, DataShape shape) {
  if (settings.test_data.empty() && !settings.folds)
    by_default(settings.test_fraction, kDefaultTestFraction);
  resolve_model(settings, shape);
  resolve_sampler(settings, shape);
  resolve_machine(settings, shape);
  return settings;
}

Plan::Plan(const Settings& resolved, DataShape data)
    : settings(resolved),
      shape(data),
      architecture(architecture_of(settings, shape)),
      prior(models::kPriors(settings.prior)),
      dynamics{sampler::kSchemes(settings.sampler), settings.step_size.value_or(1),
               settings.gamma.value_or(1), settings.alpha.value_or(0)},
      tuned(!settings.step_size),
      chains(count(settings.chains)),
      batches(batches_of(settings, shape)),
      warmup(count(settings.warmup)),
      warm_start(settings.init == "adam" ? std::clamp<std::size_t>(warmup / 5, 200, 2000) : 0),
      steps(count(settings.steps)),
      thin(count(settings.thin)),
      trace_every(count(settings.trace_every)),
      seed(count(settings.seed)) {}

// A point costs about as much as a step. Apart from the last, the points do not depend on the
// run's length, so a run that ended on a draw extends as if it had been long from the start.
bool Plan::is_traced(std::size_t step) const {
  if (step == last_step()) return true;
  if (trace_every > 0) return step % trace_every == 0;
  if (step < 100) return step % 20 == 0 || 10 % step == 0;
  std::size_t gap = 100;
  while (step >= 100 * gap) gap *= 10;
  return step % gap == 0;
}

double Plan::gradient_cost() const {
  return 3 * static_cast<double>(architecture.parameters()) * static_cast<double>(shape.rows) /
         static_cast<double>(batches);
}

}  // namespace hfhr::fitting
