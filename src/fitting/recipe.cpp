#include "fitting/recipe.hpp"

#include <algorithm>
#include <map>
#include <numeric>

#include "engine/torch_backend.hpp"
#include "fitting/options.hpp"
#include "support/lanes.hpp"
#include "support/wording.hpp"

namespace hfhr::fitting {
namespace {

using Count = std::size_t;

// What `--defaults` stands for: the model under the adaptive prior. The functions take the number
// of training rows.
struct Model {
  std::string_view name;
  const char* activation;
  double prior_scale;
  /// In each of three hidden layers. Narrow ones keep the cost of many inputs down.
  Count (*units)(Count);
  Count (*components)(Count);
  Count (*curves)(Count);
  Count (*waves_in_a_band)(Count);
  /// Of a category, so many levels reach the hidden layers however few rows they have.
  Count commonest_levels;
  /// Whether the noise is spared the width that the prior's scale gives the outputs.
  bool narrows_noise;
  /// See EncodingRecipe and ColumnRoles.
  bool expects_bends;
  bool finds_structure;
  bool finds_bumps = false;
  /// Whether the hidden layers see a date only through its curves and cycles.
  bool levels_time = false;
  /// See Candidate and EncodingRecipe::takes_logarithms.
  bool reads_in_context = false;
};

// The kernels take units four at a time.
constexpr Count units_by_rows(Count rows) { return 4 * std::clamp<Count>(rows / 1400, 3, 6); }
// A few rows cannot place many bends, and with very many the network finds them by itself.
Count curves_by_rows(Count rows) {
  const auto count = static_cast<double>(rows);
  const double placed = std::clamp(std::sqrt(count) / 4.8, 2.0, 5.0);
  return static_cast<Count>(std::clamp(2e5 / count, 1.0, placed));
}

// No hidden layer sees a constrained column, so its curves alone must bend.
Count curves_of_a_constraint(Count rows) {
  return std::clamp<Count>(static_cast<Count>(std::sqrt(rows) / 3), 4, 16);
}

constexpr Count units_in_steps(Count rows) { return rows <= 3000 ? 12 : rows <= 7000 ? 16 : 24; }
// A third Gaussian costs a few rows more than it can give them.
constexpr Count components_in_steps(Count rows) { return rows < 100 ? 2 : 3; }
constexpr Count curves_in_steps(Count rows) {
  return rows < 200 ? 2 : rows < 600 ? 3 : rows <= 50'000 ? 5 : 1;
}
constexpr Count waves_in_steps(Count rows) { return rows <= 1200 ? 8 : 4; }
template <Count Value>
constexpr Count always(Count /*rows*/) {
  return Value;
}

// The first is today's. A released row never changes.
constexpr std::array<Model, 3> kModels{{
    {"1.3", "silu", 2, units_by_rows, components_in_steps, curves_by_rows, always<8>, 50, true,
     true, true, true, true, true},
    {"1.2", "silu", 2, units_in_steps, components_in_steps, curves_in_steps, waves_in_steps, 50,
     true, true, true},
    {"1.1", "relu", 1, units_in_steps, components_in_steps, curves_in_steps, always<0>, SIZE_MAX,
     false, false, false},
}};

const Model& model_of(const Settings& settings) {
  const auto* const found = std::ranges::find(kModels, settings.defaults, &Model::name);
  return found == kModels.end() ? kModels.front() : *found;
}

constexpr support::Names<Count, 3> kEffortNames{{"quick", "normal", "thorough"}};
// Any shorter, and a quick run would end before two reviews could show whether it has settled.
constexpr std::array<Effort, 3> kEfforts{{
    // tolerance, least and most warm-up, draws, sampling error
    {0.05, 130, 400, 128, 1},
    {0.01, 200, 5000, 128, 0.07},
    {0.002, 2000, 20'000, 800, 0.02},
}};

template <class T, class U>
void by_default(std::optional<T>& setting, U value) {
  if (!setting) setting = static_cast<T>(value);
}

void by_default(std::string& setting, std::string_view value) {
  if (setting.empty() || setting == "auto") setting = value;
}

bool is_adaptive(const Settings& settings) {
  return settings.prior.empty() ? !settings.step_size : settings.prior == "adaptive";
}

// A weight for every unit is dear, and a few rows cannot tell how a level interacts with the rest.
std::vector<Count> rare_levels_of(const DataShape& shape, Count commonest_levels) {
  constexpr Count kEnoughRows = 4;
  const auto levels = std::span(shape.origins).last(shape.inputs.levels);
  std::vector<Count> order(levels.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](Count i) { return levels[i].rows; });
  std::map<std::uint32_t, Count> seen_of_column;
  std::erase_if(order, [&](Count i) {
    if (levels[i].reach != models::Reach::kIfCommon)
      return levels[i].reach == models::Reach::kEveryUnit;
    return ++seen_of_column[levels[i].column] <= commonest_levels || levels[i].rows >= kEnoughRows;
  });
  return order;
}

// A column's value is one run and its curves are another, so that each has a gate of its own.
models::Constraints constraints_of(const DataShape& shape, bool is_deep) {
  models::Constraints constraints;
  for (Count i = 0; i < shape.inputs.numbers; ++i) {
    const models::InputOrigin& origin = shape.origins[i];
    if (origin.direction == 0) continue;
    if (origin.is_curve && shape.origins[i - 1].is_curve) {
      ++constraints.inputs.back().count;
    } else {
      constraints.inputs.push_back({i, 1, origin.direction});
    }
  }
  if (constraints.inputs.empty()) return {};
  constraints.outputs = {{shape.classes > 0 ? Count{1} : 0}};
  for (Count j = 0; j < shape.heap_sides.size(); ++j) {
    if (shape.heap_sides[j] != 0)
      constraints.outputs.push_back({models::Mixture::heap(j), 1, shape.heap_sides[j]});
  }
  constraints.bent_terms = is_deep ? 4 : 0;
  return constraints;
}

void choose_model(Recipe& recipe) {
  Settings& settings = recipe.settings;
  const DataShape& shape = recipe.shape;
  const Model& model = model_of(settings);
  by_default(settings.defaults, model.name);
  by_default(settings.prior, is_adaptive(settings) ? "adaptive" : "normal");
  const bool is_deep = is_adaptive(settings) && !is_linear(settings);
  if (settings.hidden.empty())
    settings.hidden.assign(is_deep ? 3 : 1,
                           is_deep ? static_cast<std::int64_t>(model.units(shape.rows)) : 50);
  // Smooth units under a wide prior follow precise rows further, and cost noisy ones nothing.
  by_default(settings.activation, is_deep ? model.activation : "relu");
  by_default(settings.prior_scale, is_deep ? model.prior_scale : 1);
  if (shape.likelihood.empty()) {
    settings.likelihood = likelihood_for(settings, shape.mostly_tied);
  } else if (!settings.likelihood.empty() || settings.noise_scale) {
    throw input_error(
        "{} is for regression, but '{}' was read as classes. Leave it out, or add "
        "`--task regression`.",
        option_named(settings.noise_scale ? "noise-scale" : "likelihood"), settings.target);
  }
  if (!std::isfinite(recipe.fixed_log_scale().value_or(0))) {
    throw input_error(
        "`--noise-scale` cannot be {}. For this target, give a value between {:.3g} and {:.3g}.",
        *settings.noise_scale, models::kScaleFloor * shape.target_scale,
        models::Symmetric::kScaleCeiling * shape.target_scale);
  }
  recipe.components = model.components(shape.rows);
  recipe.balances_new_groups = model.reads_in_context;
  recipe.constraints = constraints_of(shape, is_deep);
  if (is_deep) {
    recipe.rare_levels = rare_levels_of(shape, model.commonest_levels);
    for (Count i = 0; model.levels_time && i < shape.inputs.numbers; ++i) {
      if (shape.origins[i].is_time) recipe.shape.origins[i].reach = models::Reach::kLinearPath;
    }
    recipe.waves.units = models::Waves::kBands * model.waves_in_a_band(shape.rows);
    for (Count i = 0; i < shape.inputs.numbers; ++i) {
      if (!shape.origins[i].is_curve && !shape.origins[i].is_binary &&
          shape.origins[i].direction == 0)
        recipe.waves.inputs.push_back(i);
    }
  }
  // The scale widens the outputs once in each layer. The noise must not get that, or it would
  // shrink onto single rows; and the outputs must start near the target.
  const auto layers = static_cast<double>(recipe.network().layers().size());
  const auto widening = [&](double scale) { return std::pow(std::max(1.0, scale), layers); };
  if (model.narrows_noise) recipe.noise_share = 1 / widening(*settings.prior_scale);
  recipe.first_output_spread = 0.3 / widening(*settings.prior_scale / 2);
}

void choose_batches(Recipe& recipe) {
  Settings& settings = recipe.settings;
  // Small batches give up a little of the fit for time. A linear model has only stiff directions,
  // where their heat shows most.
  const bool are_small =
      is_adaptive(settings) && settings.effort != "thorough" && !is_linear(settings);
  const double root = std::sqrt(recipe.shape.rows);
  const Count size = support::round_up(
      static_cast<Count>(are_small ? std::max(400.0, 4 * root) : std::max(1000.0, 8 * root)), 100);
  // A step on a batch costs half as much again as its rows and goes less far, so batches pay once
  // there are four of them.
  by_default(settings.batch_size, settings.step_size || recipe.shape.rows <= 3 * size ? 0 : size);
  if (*settings.batch_size > 0)
    recipe.batches =
        support::divide_up(recipe.shape.rows, static_cast<Count>(*settings.batch_size));
  recipe.traits = {.minibatches = recipe.batches > 1,
                   .saturates = recipe.shape.classes > 0,
                   .gibbs_scales = settings.prior == "hierarchical",
                   .standard_prior = is_adaptive(settings),
                   .small_batches = recipe.batches > 1 && are_small};
  // Beside steps on small batches, reviews of more would take a sixth of the time.
  recipe.traced_rows = recipe.traits.small_batches ? 2000 : 5000;
}

void choose_sampler(Recipe& recipe) {
  Settings& settings = recipe.settings;
  by_default(settings.sampler, "hfhr");
  const sampler::Scheme scheme = sampler::kSchemes(settings.sampler);
  const sampler::Dynamics tuned = sampler::tuned_dynamics(scheme, recipe.traits);
  by_default(settings.gamma, settings.step_size ? 1 : tuned.gamma);
  by_default(settings.alpha, settings.step_size ? 0.1 : tuned.alpha);
  recipe.has_tuned_dynamics =
      !settings.step_size && settings.gamma == tuned.gamma && settings.alpha == tuned.alpha;
  if (!has_momentum(scheme)) settings.gamma.reset();
  if (!has_alpha(scheme)) settings.alpha.reset();
  by_default(settings.chains, 16);
  by_default(settings.seed, kDefaultSeed);
  by_default(settings.trace_every, 0);

  // A change of coordinates costs about as much as a few times as many rows as it has numbers.
  // Under the adaptive prior each chain has factors of its own, and renews them.
  const auto whitens = [&](Count numbers) {
    return !settings.step_size && numbers > 0 &&
           4 * numbers <= recipe.shape.rows / recipe.batches &&
           (numbers <= 200 || !is_adaptive(settings));
  };
  if (whitens(recipe.shape.inputs.numbers))
    recipe.moment_rows = is_adaptive(settings) ? 20'000 : recipe.shape.rows;
  if (is_adaptive(settings) && whitens(static_cast<Count>(std::ranges::max(settings.hidden))))
    recipe.probed_rows = 250;
}

void choose_lengths(Recipe& recipe) {
  Settings& settings = recipe.settings;
  if (is_adaptive(settings)) by_default(settings.effort, "normal");
  if (settings.step_size) settings.effort.clear();
  if (settings.effort.empty()) {
    // Many rows take longer to fit, and steps on minibatches are cheap.
    by_default(settings.warmup, recipe.batches > 1 ? 10'000 : 5000);
    by_default(settings.steps, 5000);
    const std::int64_t draws = std::clamp<std::int64_t>(3200 / *settings.chains, 10, 100);
    by_default(settings.thin, std::max<std::int64_t>(1, *settings.steps / draws));
  }
  Effort& effort = recipe.effort;
  effort = kEfforts.at(kEffortNames(settings.effort.empty() ? "normal" : settings.effort));
  effort.sampling_share = recipe.traits.small_batches ? 0.15 : 0.35;
  // Where each step is dear, the last small gains are not worth their time. So the longest warm-up
  // is cut in proportion once a gradient costs more than the budget, but to no less than a share of
  // it for each root of the number of batches, whose steps go less far.
  const double cost = recipe.gradient_cost();
  const auto cut = [&, uncut = static_cast<double>(effort.most_warmup)](double budget,
                                                                        double least) {
    const double share = std::max(budget / cost, least * std::sqrt(recipe.batches));
    return std::max(effort.least_warmup, static_cast<Count>(std::min(1.0, share) * uncut));
  };
  if (settings.effort == "normal" && is_adaptive(settings)) {
    effort.cheap_steps = 4e8 / cost;
    // The reviews of a few rows are too noisy to show a slow gain, and their steps cost little.
    effort.least_warmup =
        std::clamp(static_cast<Count>(1.5e8 / cost), effort.least_warmup, 10 * effort.least_warmup);
    effort.usual_most_warmup = cut(9e5, recipe.traits.small_batches ? 0.12 : 0.14);
  }
  effort.most_warmup = cut(6e6, 0.3);
}

void choose_start(Recipe& recipe) {
  Settings& settings = recipe.settings;
  // From a cold start, Student-t noise takes the hard rows for outliers and never fits them.
  const bool has_heavy_tails =
      settings.likelihood == "student-t" || settings.likelihood == "heteroscedastic";
  if (settings.step_size) by_default(settings.init, "prior");
  by_default(settings.init, is_adaptive(settings) && !has_heavy_tails ? "linear" : "adam");
  const auto warmup = static_cast<Count>(is_adaptive(settings) ? 0 : settings.warmup.value_or(0));
  if (settings.init == "linear") recipe.warm_start = 40;
  if (settings.init == "adam") recipe.warm_start = std::clamp<Count>(warmup / 5, 200, 2000);
  // The adaptive prior's variables are several times as large as the weights that they give.
  recipe.warm_start_rate = !is_adaptive(settings) ? 0.03 : settings.init == "linear" ? 0.4 : 0.1;
}

void choose_phases(Recipe& recipe) {
  const Settings& settings = recipe.settings;
  recipe.warmup = recipe.basic_warmup();
  if (settings.step_size) return;
  // A chain sheds only so many nats a step, however many rows there are. So on a large table it
  // first fits as if there were fewer, and their number then doubles at a steady pace.
  constexpr double kRowsAtFirst = 3000;
  constexpr double kStepsToDouble = 60;
  std::vector<sampler::Phase>& phases = recipe.warmup.phases;
  sampler::Conditions first = phases.front().conditions;
  first.power = 1;
  if (is_adaptive(settings) && recipe.batches > 1)
    first.power = std::min(1.0, kRowsAtFirst / static_cast<double>(recipe.shape.rows));
  const double tempered = -kStepsToDouble * std::log2(first.power);
  if (tempered > 0) phases.insert(phases.begin(), {tempered, 0, first});
  first.plain_noise = settings.likelihood == models::Mixture::name();
  // The mean reaches a rare, far segment more slowly on batches, most of which lack it.
  const double plain = !first.plain_noise           ? 0
                       : settings.effort == "quick" ? 90
                       : recipe.batches > 1         ? 250
                                                    : 120;
  if (plain > 0) phases.insert(phases.begin(), {plain, 0, first});
  // No review ends warm-up before it has had room for those.
  Effort& effort = recipe.effort;
  effort.least_warmup = std::clamp(static_cast<Count>((plain + tempered) / 0.7),
                                   effort.least_warmup, effort.most_warmup);
}

void choose_machine(Recipe& recipe) {
  // From this many weights in one layer, LibTorch's matrix products overtake the fused engine.
  constexpr Count kLayerWeightsForTorch = 100'000;
  Settings& settings = recipe.settings;
  by_default(settings.device, "cpu");
  by_default(settings.precision, "single");
  by_default(settings.threads, 0);
  const models::Architecture architecture = recipe.network();
  const bool is_wide = std::ranges::any_of(architecture.layers(), [&](const models::Layer& layer) {
    const bool first = &layer == &architecture.layers().front();
    const Count inputs = first ? recipe.shape.inputs.numbers : layer.inputs;
    return inputs * layer.outputs >= kLayerWeightsForTorch && !(first && is_adaptive(settings));
  });
  const bool needs_torch = settings.device != "cpu" || settings.precision != "single";
  by_default(settings.engine,
             (is_wide && engine::has_torch_engines()) || needs_torch ? "torch" : "fused");
}

}  // namespace

Recipe recipe_for(const Settings& given, DataShape shape) {
  Recipe recipe{given, std::move(shape)};
  if (given.test_data.empty() && !given.folds)
    by_default(recipe.settings.test_fraction, kDefaultTestFraction);
  choose_model(recipe);
  choose_batches(recipe);
  choose_sampler(recipe);
  choose_lengths(recipe);
  choose_start(recipe);
  choose_phases(recipe);
  choose_machine(recipe);
  return recipe;
}

features::ColumnRoles roles_for(const Settings& given) {
  const bool finds_structure = model_of(given).finds_structure;
  if (!finds_structure && !given.text.empty())
    throw input_error("`--defaults {}` reads no words. Leave it or `--text` out.", given.defaults);
  if (!is_adaptive(given) && !(given.increasing.empty() && given.decreasing.empty()))
    throw input_error(
        "`--increasing` and `--decreasing` need the adaptive prior. Give `--prior adaptive`.");
  return {
      .target = given.target,
      .drop = given.drop,
      .categorical = given.categorical,
      .group = given.group,
      .task = given.task.empty() ? "auto" : given.task,
      .numeric = given.numeric,
      .weights = given.weights,
      .missing = given.missing,
      .date_order = given.date_order,
      .event = given.event,
      .exposure = exposure_of(given),
      .time = given.time,
      .text = given.text,
      .finds_structure = finds_structure,
      .keeps_limits = finds_structure && likelihood_for(given, false) == models::Mixture::name(),
      .finds_replicates = finds_structure && is_adaptive(given),
      .reads_in_context = model_of(given).reads_in_context,
      .treatment = given.treatment,
      .increasing = given.increasing,
      .decreasing = given.decreasing};
}

features::EncodingRecipe encoding_recipe_for(const Settings& given) {
  const Model& model = model_of(given);
  return {.every_level = is_adaptive(given),
          .curves = is_adaptive(given) && !is_linear(given) ? model.curves : nullptr,
          .expects_bends = model.expects_bends,
          .finds_bumps = model.finds_bumps && is_adaptive(given) && !is_linear(given),
          .takes_logarithms = model.reads_in_context && is_adaptive(given) && !is_linear(given),
          .constrained_curves = is_linear(given) ? nullptr : curves_of_a_constraint};
}

std::string likelihood_for(const Settings& given, bool mostly_tied) {
  if (!given.likelihood.empty() || exposure_of(given)) return given.likelihood;
  if (given.noise_scale) return "gaussian";
  if (is_adaptive(given) || !given.event.empty()) return models::Mixture::name();
  // Heavy tails would shrink onto a tied value, and take all other rows for outliers.
  return given.step_size || is_linear(given) || mostly_tied ? "gaussian" : "heteroscedastic";
}

std::optional<double> Recipe::fixed_log_scale() const {
  if (!settings.noise_scale) return {};
  return models::Symmetric::log_scale_for(*settings.noise_scale / shape.target_scale);
}

models::Architecture Recipe::network() const {
  std::vector<Count> hidden(settings.hidden.begin(), settings.hidden.end());
  std::erase(hidden, 0);
  return {
      shape.inputs,
      hidden,
      models::kActivations(settings.activation),
      models::likelihood_named(shape.likelihood.empty() ? settings.likelihood : shape.likelihood,
                               {shape.classes, shape.heaps, components, fixed_log_scale()}),
      is_adaptive(settings),
      rare_levels,
      waves,
      constraints};
}

// Each input or level can fit one row exactly. At a power above 1 the noise gains by shrinking onto
// such rows, and if they are many and a large share of all, nothing holds it back.
sampler::Warmup Recipe::basic_warmup() const {
  constexpr Count kHeldByThePrior = 100;
  constexpr double kFewRowsAnInput = 10;
  sampler::Warmup basic = sampler::tuned_warmup(traits);
  const Count inputs = shape.inputs.numbers + shape.inputs.levels;
  if (shape.classes > 0 || inputs <= kHeldByThePrior) return basic;
  const double rows_an_input =
      static_cast<double>(shape.rows) / static_cast<double>(inputs - kHeldByThePrior);
  const double kept = std::clamp(rows_an_input / kFewRowsAnInput - 1, 0.0, 1.0);
  for (sampler::Phase& phase : basic.phases)
    phase.conditions.power = std::lerp(1.0, phase.conditions.power, kept);
  return basic;
}

double Recipe::gradient_cost() const {
  return 3 * static_cast<double>(network().row_cost() * shape.rows) / static_cast<double>(batches);
}

}  // namespace hfhr::fitting
