#include "fitting/baselines.hpp"

#include <algorithm>

#include "features/columns/scaling.hpp"
#include "fitting/defaults.hpp"
#include "fitting/fit.hpp"

namespace hfhr::fitting {
namespace {

// A model of so few parameters has learned most of what it can from this many rows.
constexpr std::size_t kMostRows = 3000;
constexpr std::int64_t kWarmupOfALine = 200;
// Its steps are cheap, and if it misses a peak of the target, useless columns seem to gain.
constexpr std::int64_t kWarmupWithoutFeatures = 1000;

// Drops the numbers for which `keeps` is false.
void keep_numbers(features::Dataset& data, const std::vector<bool>& keeps) {
  std::size_t kept = 0;
  for (std::size_t i = 0; i < data.x.size(); ++i) {
    if (keeps[i % data.numbers]) data.x[kept++] = data.x[i];
  }
  data.x.resize(kept);
  data.numbers = static_cast<std::size_t>(std::ranges::count(keeps, true));
}

EncodedSplit for_linear_model(const EncodedSplit& data) {
  EncodedSplit linear{data.encoding, data.train.some(kMostRows), data.test};
  std::vector<bool> keeps;
  for (const features::Feature& feature : data.encoding.features())
    keeps.push_back(!feature.origin.is_curve);
  keeps.resize(data.train.numbers);
  keep_numbers(linear.train, keeps);
  keep_numbers(linear.test, keeps);
  // A line must not follow one far value, least of all through a warp.
  for (features::Dataset* rows : {&linear.train, &linear.test}) {
    for (float& x : rows->x) x = static_cast<float>(features::within_reach(x, features::kBulk));
  }
  linear.encoding.change_columns(&features::ColumnEncoder::without_curves);
  // Holding the noise plain would undo what Adam has learned about it.
  linear.encoding.rules.fits_mean_first = false;
  return linear;
}

// A network needs an input, so it gets one that is always 0.
void remove_features(EncodedSplit& data) {
  data.encoding.columns = {features::plain_number("none")};
  for (features::Dataset* rows : {&data.train, &data.test}) {
    static_cast<models::Rows&>(*rows) = {1, 0, std::vector<float>(rows->size()), {}, rows->y};
    rows->unknown.clear();
    rows->new_groups.clear();
  }
}

void score_linear_model(const EncodedSplit& data, std::int64_t warmup, std::int64_t seed,
                        support::ThreadPool& pool, diagnostics::Scores& scores) {
  // A chain of few parameters sheds only a few nats a step, so Adam must bring it near the fit.
  const Settings settings{.hidden = {0},
                          .chains = 8,
                          .warmup = warmup,
                          .steps = 80,
                          .thin = 10,
                          .init = "adam",
                          .batch_size = 0,
                          .seed = seed,
                          .trace_every = 1000,
                          .engine = "fused",
                          .exposure = data.encoding.response.exposure_name};
  Driver driver(Plan(resolve(settings, data.shape()), data.shape()), data, pool, nullptr);
  Keeper keeper;
  while (!driver.finished()) keeper.keep(driver, driver.advance());
  const prediction::Model model{driver.plan().architecture, data.encoding, keeper.draws(driver)};
  prediction::Predictor(model, pool)
      .run(data.test, {.scores = true},
           [&](const prediction::Prediction& prediction) { scores.add(prediction); });
}

}  // namespace

void score_baselines(const EncodedSplit& data, const Settings& settings, support::ThreadPool& pool,
                     diagnostics::Scores& no_features, diagnostics::Scores& linear) {
  const std::size_t classes = data.encoding.response.classes.size();
  EncodedSplit simple = for_linear_model(data);
  if (classes == 0 && settings.likelihood != models::Mixture::name())
    simple.prepare_target(models::Mixture::name());
  if (!is_linear(settings))
    score_linear_model(simple, kWarmupOfALine, *settings.seed, pool, linear);
  if (classes > 0) return diagnostics::add_baseline(data.train, data.test, classes, no_features);
  remove_features(simple);
  score_linear_model(simple, kWarmupWithoutFeatures, *settings.seed, pool, no_features);
}

bool has_point_masses(const EncodedSplit& data) {
  EncodedSplit shaped{data.encoding, data.train.some(kMostRows)};
  shaped.prepare_target(models::Mixture::name());
  const models::TargetShape& shape = shaped.encoding.response.shape;
  return !shape.heaps.empty() || (shape.step > 0 && shape.step != 1);
}

}  // namespace hfhr::fitting
