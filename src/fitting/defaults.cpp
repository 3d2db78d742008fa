#include "fitting/defaults.hpp"

#include <algorithm>
#include <cmath>

#include "engine/torch_backend.hpp"
#include "support/lanes.hpp"
#include "support/wording.hpp"

namespace hfhr::fitting {
namespace {

// From this many weights in one layer, LibTorch's matrix products overtake the fused engine.
constexpr std::size_t kLayerWeightsForTorch = 100'000;

template <class T, class U>
void by_default(std::optional<T>& setting, U value) {
  if (!setting) setting = static_cast<T>(value);
}

void by_default(std::string& setting, const std::string& value) {
  if (setting.empty() || setting == "auto") setting = value;
}

bool is_adaptive(const Settings& settings) {
  return prior_of(settings) == models::Prior::kAdaptive;
}

// Narrow layers keep the cost of many inputs down, and three of them make up for it.
std::vector<std::int64_t> default_hidden(const Settings& settings, std::size_t rows) {
  if (!is_adaptive(settings)) return {50};
  return std::vector<std::int64_t>(3, rows <= 3000 ? 12 : rows <= 7000 ? 16 : 24);
}

void resolve_model(Settings& settings, const DataShape& shape) {
  settings.prior = models::kPriors(prior_of(settings));
  if (settings.hidden.empty()) settings.hidden = default_hidden(settings, shape.rows);
  // Smooth units under a wide prior follow precise rows further, and cost noisy ones nothing.
  const bool bends_freely =
      is_adaptive(settings) && !is_linear(settings) && shape.rules.follows_fine_shapes;
  by_default(settings.activation, bends_freely ? "silu" : "relu");
  by_default(settings.prior_scale, bends_freely ? 2 : 1);
  if (shape.classes == 0) {
    settings.likelihood = likelihood_of(settings, shape.mostly_tied);
  } else if (!settings.likelihood.empty()) {
    throw input_error(
        "`--likelihood` is for regression, but '{}' was read as classes. Leave it out, or add "
        "`--task regression`.",
        settings.target);
  }
}

// A step on a batch costs half as much again as its rows and goes less far, so batches pay once
// there are about four of them.
std::size_t default_batch_size(const Settings& settings, const DataShape& shape) {
  struct Batching {
    std::size_t most_whole_rows;
    double least_size;
    double size_by_root;
  };
  const Batching rule = is_hurried(settings, shape) ? Batching{kManyRows, 400, 4}
                        : is_adaptive(settings)     ? Batching{3000, 800, 8}
                                                    : Batching{5000, 1000, 8};
  if (settings.step_size || shape.rows <= rule.most_whole_rows) return 0;
  const double size = std::max(rule.least_size, rule.size_by_root * std::sqrt(shape.rows));
  return support::round_up(static_cast<std::size_t>(size), 100);
}

void resolve_sampler(Settings& settings, const DataShape& shape) {
  const bool as_published = settings.step_size.has_value();
  by_default(settings.batch_size, default_batch_size(settings, shape));
  by_default(settings.sampler, "hfhr");
  const sampler::Scheme scheme = sampler::kSchemes(settings.sampler);
  const sampler::Dynamics tuned = sampler::tuned_dynamics(scheme, traits_of(settings, shape));
  by_default(settings.gamma, as_published ? 1 : tuned.gamma);
  by_default(settings.alpha, as_published ? 0.1 : tuned.alpha);
  if (!has_momentum(scheme)) settings.gamma.reset();
  if (!has_alpha(scheme)) settings.alpha.reset();
  // From a cold start, Student-t noise takes the hard rows for outliers and never fits them.
  const bool has_heavy_tails =
      settings.likelihood == "student-t" || settings.likelihood == "heteroscedastic";
  if (as_published) by_default(settings.init, "prior");
  by_default(settings.init, is_adaptive(settings) && !has_heavy_tails ? "linear" : "adam");
  by_default(settings.chains, 16);
  by_default(settings.seed, kDefaultSeed);
  by_default(settings.trace_every, 0);
}

void resolve_lengths(Settings& settings, const DataShape& shape) {
  if (is_adaptive(settings)) by_default(settings.effort, "normal");
  if (settings.step_size) settings.effort.clear();
  if (settings.effort.empty()) {
    // Many rows take longer to fit, and steps on minibatches are cheap.
    by_default(settings.warmup, batches_of(settings, shape) > 1 ? 10'000 : 5000);
    by_default(settings.steps, 5000);
    const std::int64_t draws = std::clamp<std::int64_t>(3200 / *settings.chains, 10, 100);
    by_default(settings.thin, std::max<std::int64_t>(1, *settings.steps / draws));
  }
  if (settings.thin && settings.steps && *settings.thin > *settings.steps) {
    throw input_error("`--thin` {} leaves no draw in {} steps. Lower it, or raise `--steps`.",
                      *settings.thin, *settings.steps);
  }
}

void resolve_machine(Settings& settings, const DataShape& shape) {
  by_default(settings.device, "cpu");
  by_default(settings.precision, "single");
  by_default(settings.threads, 0);
  const models::Architecture architecture = architecture_of(settings, shape);
  const bool wide = std::ranges::any_of(architecture.layers(), [&](const models::Layer& layer) {
    const bool first = &layer == &architecture.layers().front();
    return (first ? shape.inputs.numbers : layer.inputs) * layer.outputs >= kLayerWeightsForTorch &&
           !(first && is_adaptive(settings));
  });
  const bool needs_torch = settings.device != "cpu" || settings.precision != "single";
  by_default(settings.engine,
             kEngines((wide && engine::has_torch_engines()) || needs_torch ? EngineKind::kTorch
                                                                           : EngineKind::kFused));
}

}  // namespace

models::Prior prior_of(const Settings& settings) {
  if (!settings.prior.empty()) return models::kPriors(settings.prior);
  return settings.step_size ? models::Prior::kNormal : models::Prior::kAdaptive;
}

std::string likelihood_of(const Settings& settings, bool mostly_tied) {
  if (!settings.likelihood.empty()) return settings.likelihood;
  // The exposure itself chooses between counts and amounts.
  if (!settings.exposure.empty()) return "";
  if (is_adaptive(settings) || !settings.event.empty()) return "mixture";
  // Heavy tails would shrink onto a tied value, and take all other rows for outliers.
  return settings.step_size || is_linear(settings) || mostly_tied ? "gaussian" : "heteroscedastic";
}

Settings resolve(Settings settings, const DataShape& shape) {
  if (settings.test_data.empty() && !settings.folds)
    by_default(settings.test_fraction, kDefaultTestFraction);
  resolve_model(settings, shape);
  resolve_sampler(settings, shape);
  resolve_lengths(settings, shape);
  resolve_machine(settings, shape);
  return settings;
}

}  // namespace hfhr::fitting
