#include "fitting/baselines.hpp"

#include <algorithm>

#include "features/columns/scaling.hpp"
#include "features/target_shape.hpp"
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

// From all training rows: a part of them may lack a rare value.
features::Encoding with_shaped_target(const EncodedSplit& data) {
  features::Encoding encoding = data.encoding;
  fit_target(models::Mixture::name(), data.train, {}, encoding);
  return encoding;
}

EncodedSplit for_linear_model(const EncodedSplit& data, bool shapes_target) {
  EncodedSplit linear{shapes_target ? with_shaped_target(data) : data.encoding,
                      data.train.some(kMostRows), data.test};
  std::vector<bool> keeps;
  for (const features::Feature& feature : data.encoding.features())
    keeps.push_back(!feature.origin.is_curve);
  keeps.resize(data.train.numbers);
  keep_numbers(linear.train, keeps);
  keep_numbers(linear.test, keeps);
  // A line must not follow one far value, least of all through a warp.
  for (features::Dataset* rows : {&linear.train, &linear.test}) {
    for (float& x : rows->x) x = static_cast<float>(features::within_reach(x, features::kBulk));
    linear.encoding.response.encode(*rows);
  }
  linear.encoding.directions.clear();
  linear.encoding.change_columns(&features::ColumnEncoder::without_curves);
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

}  // namespace

void score_baselines(const EncodedSplit& data, const models::Architecture& model, std::int64_t seed,
                     support::ThreadPool& pool, const std::function<void()>& poll,
                     diagnostics::Scores& no_features, diagnostics::Scores& linear) {
  EncodedSplit simple =
      for_linear_model(data, std::holds_alternative<models::Symmetric>(model.likelihood()));
  const auto score = [&](std::int64_t warmup, diagnostics::Scores& scores) {
    // A chain of few parameters sheds only a few nats a step, so Adam must bring it near the fit.
    Plan plan(recipe_for({.hidden = {0},
                          .chains = 8,
                          .warmup = warmup,
                          .steps = 80,
                          .thin = 10,
                          .init = "adam",
                          .batch_size = 0,
                          .seed = seed,
                          .trace_every = 1000,
                          .engine = "fused"},
                         simple.shape()));
    // Holding the noise plain would undo what Adam has learned about it.
    plan.warmup = plan.basic_warmup();
    Driver driver(plan, simple, pool, nullptr);
    Keeper keeper;
    for (; !driver.finished(); poll()) keeper.keep(driver, driver.advance());
    const prediction::Model fitted{plan.architecture, simple.encoding, keeper.draws(driver)};
    prediction::Predictor(fitted, pool)
        .run(simple.test, {.scores = true}, [&](const prediction::Prediction& prediction) {
          poll();
          scores.add(prediction);
        });
  };
  if (!model.hidden().empty()) score(kWarmupOfALine, linear);
  if (const std::size_t classes = data.encoding.response.classes.size(); classes > 0)
    return diagnostics::add_baseline(data.train, data.test, classes, no_features);
  remove_features(simple);
  score(kWarmupWithoutFeatures, no_features);
}

bool has_point_masses(const EncodedSplit& data) {
  const models::TargetShape shape = with_shaped_target(data).response.shape;
  return !shape.heaps.empty() || (shape.step > 0 && shape.step != 1);
}

}  // namespace hfhr::fitting
