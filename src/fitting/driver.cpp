#include "fitting/driver.hpp"

#include <fmt/format.h>

#include "diagnostics/scores.hpp"
#include "hfhr/error.hpp"
#include "prediction/predictor.hpp"
#include "support/stopwatch.hpp"

namespace hfhr::fitting {
namespace {

// On a larger table, the trace is scored on this many evenly spaced rows.
constexpr std::size_t kMostTracedRows = 5000;

std::unique_ptr<Ensemble> make_ensemble(const Plan& plan, const features::Dataset& train,
                                        support::ThreadPool& pool, Ranks* ranks) {
  const engine::TrainingRows rows{train.x, train.y};
  require_room(plan, plan.chains);
  if (ranks != nullptr) return make_spread_ensemble(plan, rows, *ranks, pool);
  return make_local_ensemble(plan, rows, {0, plan.chains}, pool);
}

}  // namespace

Driver::Driver(const Plan& plan, const FitData& data, support::ThreadPool& pool, Ranks* ranks)
    : plan_(plan),
      pool_(pool),
      ensemble_(make_ensemble(plan, data.train, pool, ranks)),
      members_{plan.architecture, data.encoding},
      traced_train_(prediction::some_rows(data.train, kMostTracedRows)),
      traced_test_(prediction::some_rows(data.test, kMostTracedRows)) {}

std::string Driver::phase() const {
  if (progress.tick < plan_.warm_start) return "warm start";
  return step() < plan_.warmup ? "warm-up" : "sampling";
}

// Where the chains stop has no effect on where they go; it only decides how soon a run can be
// saved.
std::size_t Driver::next_stop() const {
  if (progress.tick == plan_.warm_start && progress.trace.empty()) return progress.tick;
  const double work_in_a_moment = plan_.settings.engine == "fused" ? 2e10 : 2e9;
  const double work_of_a_tick =
      static_cast<double>(plan_.chains) *
      (plan_.gradient_cost() + 100 * static_cast<double>(plan_.architecture.parameters()));
  const std::size_t latest =
      progress.tick + 1 + static_cast<std::size_t>(work_in_a_moment / work_of_a_tick);
  std::size_t tick = progress.tick + 1;
  while (tick < latest && (tick < plan_.warm_start || !plan_.is_observed(tick - plan_.warm_start)))
    ++tick;
  return tick;
}

std::vector<float> Driver::advance() {
  const support::Stopwatch stopwatch;
  const std::size_t stop = next_stop();
  std::vector<float> records = ensemble_->advance(progress.tick, stop);
  progress.tick = stop;
  progress.moving_seconds += stopwatch.seconds();
  inspect(records);
  if (stop >= plan_.warm_start && plan_.is_traced(step())) add_trace_point(records);
  progress.seconds += stopwatch.seconds();
  if (!plan_.is_draw(step())) records.clear();
  return records;
}

void Driver::inspect(const std::vector<float>& records) {
  const std::size_t parameters = plan_.architecture.parameters();
  std::size_t diverged = 0;
  temperature_ = 0;
  for (std::size_t i = parameters; i < records.size(); i += parameters + prediction::kStatistics) {
    diverged += records[i + prediction::kDiverged] > 0 ? 1 : 0;
    temperature_ += records[i + prediction::kTemperature] / static_cast<double>(plan_.chains);
  }
  if (diverged == 0) return;
  if (plan_.tuned)
    throw SamplingError(
        fmt::format("{} of {} chains overflowed. Look for extreme values of the target, or use "
                    "--likelihood student-t.",
                    diverged, plan_.chains));
  const bool blame_alpha = has_alpha(plan_.dynamics.scheme) && plan_.dynamics.alpha > 0;
  throw SamplingError(
      fmt::format("{} of {} chains diverged by step {}. Lower --step-size (now {}){}, or leave "
                  "--step-size out to let the sampler tune itself.",
                  diverged, plan_.chains, step(), plan_.dynamics.step_size,
                  blame_alpha ? fmt::format(" or --alpha (now {})", plan_.dynamics.alpha) : ""));
}

void Driver::add_trace_point(const std::vector<float>& records) {
  members_.draws = prediction::hold_draws(records, plan_.chains, plan_.architecture.parameters());
  const prediction::Predictor predictor(members_, pool_);
  const auto nll_on = [&](const features::Dataset& rows) {
    diagnostics::Scores scores;
    predictor.run(rows, {},
                  [&](const prediction::Prediction& prediction) { scores.add(prediction); });
    return scores.nll();
  };
  progress.trace.push_back({step(),
                            plan_.warm_start + step() * gradients_per_step(plan_.dynamics.scheme),
                            progress.moving_seconds, nll_on(traced_train_), nll_on(traced_test_)});
}

}  // namespace hfhr::fitting
