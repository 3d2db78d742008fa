#include "fitting/driver.hpp"

#include "fitting/stopping.hpp"
#include "prediction/predictor.hpp"
#include "support/stopwatch.hpp"
#include "support/wording.hpp"

namespace hfhr::fitting {
namespace {

// On a larger table, the trace is scored on this many held-out rows.
constexpr std::size_t kMostTracedRows = 5000;

// The NLL of the chains' networks together, and the mean of their own NLLs.
struct MeanLosses {
  std::vector<ChainLoss> chains;
  double pooled = 0;
  double single = 0;
  double weight = 0;
};

MeanLosses mean_losses(const prediction::Predictor& predictor, const features::Dataset& rows) {
  MeanLosses sums{std::vector<ChainLoss>(predictor.model().draws.total())};
  predictor.run(rows, {.moments = false, .each_draw = true},
                [&](const prediction::Prediction& row) {
                  if (std::isnan(row.observed)) return;
                  sums.weight += row.weight;
                  sums.pooled -= row.weight * row.log_density;
                  for (std::size_t i = 0; i < sums.chains.size(); ++i)
                    sums.chains[i].add(row.draw_log_densities[i], row.log_density, row.weight);
                });
  sums.pooled /= sums.weight;
  for (const ChainLoss& chain : sums.chains)
    sums.single += chain.nll / sums.weight / static_cast<double>(sums.chains.size());
  return sums;
}

std::unique_ptr<Ensemble> make_ensemble(const Plan& plan, const features::Dataset& train,
                                        support::ThreadPool& pool, Ranks* ranks) {
  require_room(plan, plan.chains);
  if (ranks != nullptr) return make_spread_ensemble(plan, train, *ranks, pool);
  return make_local_ensemble(plan, train, {0, plan.chains}, pool);
}

}  // namespace

Driver::Driver(const Plan& plan, const EncodedSplit& data, support::ThreadPool& pool, Ranks* ranks)
    : plan_(plan),
      pool_(pool),
      ensemble_(make_ensemble(plan, data.train, pool, ranks)),
      members_{plan.architecture, data.encoding},
      traced_train_(data.train.some(plan.traced_rows)),
      traced_test_(data.test.some(kMostTracedRows)) {
  progress.lengths = plan.lengths;
}

void Driver::restore(Progress saved, std::string_view state) {
  Lengths lengths = saved.lengths;
  if (plan_.settings.steps && !plan_.settings.time_limit) lengths.steps = plan_.lengths.steps;
  lengths.thin = std::min(lengths.thin, lengths.steps);
  progress = std::move(saved);
  set_lengths(lengths);
  ensemble_->load(state);
}

double Driver::share_done() const {
  const Lengths expected = plan_.lengths.is_open
                               ? plan_.lengths_after(needed_warmup(progress.reviews, plan_))
                               : plan_.lengths;
  const double share = static_cast<double>(progress.tick) /
                       static_cast<double>(plan_.warm_start + expected.warmup + expected.steps);
  return std::min(1.0,
                  std::max(share, progress.seconds / plan_.settings.time_limit.value_or(HUGE_VAL)));
}

std::string Driver::phase() const {
  if (progress.tick < plan_.warm_start) return "warm start";
  return step() < plan_.lengths.warmup ? "warm-up" : "sampling";
}

// Where the chains stop has no effect on where they go; it only decides how soon a run can be
// saved.
std::size_t Driver::next_stop() const {
  if (progress.tick == plan_.warm_start && progress.trace.empty()) return progress.tick;
  const double work_in_a_moment = plan_.engine == EngineKind::kFused ? 2e10 : 2e9;
  const double work_of_a_tick =
      static_cast<double>(plan_.chains) *
      (plan_.gradient_cost() + 100 * static_cast<double>(plan_.architecture.parameters()));
  const std::size_t latest =
      progress.tick + 1 + static_cast<std::size_t>(work_in_a_moment / work_of_a_tick);
  std::size_t tick = progress.tick + 1;
  const auto goes_on = [&] {
    if (tick <= plan_.warm_start) return tick < std::min(latest, plan_.warm_start);
    const std::size_t step = tick - plan_.warm_start;
    // The torch engine's chains reach the host only at their checks.
    return !plan_.is_observed(step) && (tick < latest || (plan_.engine == EngineKind::kTorch &&
                                                          step % engine::kCheckEvery != 0));
  };
  while (goes_on()) ++tick;
  return tick;
}

std::vector<float> Driver::advance() {
  const support::Stopwatch stopwatch;
  const std::size_t stop = next_stop();
  std::vector<float> records = ensemble_->advance(progress.tick, stop, plan_.lengths);
  progress.tick = stop;
  progress.moving_seconds += stopwatch.seconds();
  const bool is_observed = stop >= plan_.warm_start && plan_.is_observed(step());
  // Elsewhere a self-tuned chain may be unsound, and is put back at its next check.
  if (is_observed || !plan_.tuned) inspect(records);
  if (is_observed) score(records);
  progress.seconds += stopwatch.seconds();
  if (!plan_.is_draw(step())) records.clear();
  keep_time_limit();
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
    throw sampling_failure(
        "{} of {} chains overflowed. Look for extreme values of the target, or use `--likelihood "
        "student-t`.",
        diverged, plan_.chains);
  const bool blame_alpha = has_alpha(plan_.dynamics.scheme) && plan_.dynamics.alpha > 0;
  throw sampling_failure(
      "{} of {} chains diverged by step {}. Lower `--step-size` (now {}){}, or leave `--step-size` "
      "out to let the sampler tune itself.",
      diverged, plan_.chains, step(), plan_.dynamics.step_size,
      blame_alpha ? say(" or `--alpha` (now {})", plan_.dynamics.alpha) : "");
}

void Driver::score(const std::vector<float>& records) {
  const bool is_traced = plan_.is_traced(step());
  const bool is_reviewed = plan_.is_reviewed(step());
  if (!is_traced && !is_reviewed) return;
  members_.draws = prediction::hold_draws(records, plan_.chains, plan_.architecture.parameters());
  const prediction::Predictor predictor(members_, pool_);
  const MeanLosses train = mean_losses(predictor, traced_train_);
  if (is_traced) {
    progress.trace.push_back(
        {step(), plan_.warm_start + step() * gradients_per_step(plan_.dynamics.scheme),
         progress.moving_seconds, train.pooled, mean_losses(predictor, traced_test_).pooled});
  }
  if (!is_reviewed) return;
  progress.reviews.push_back(review_of(plan_, train.pooled, train.single));
  replace(find_stranded(train.chains, train.weight));
  const std::size_t needed = needed_warmup(progress.reviews, plan_);
  if (needed <= plan_.warmup.closing_from(step())) set_lengths(plan_.lengths_after(needed));
}

// A chain can fall, with no blow-up, into a mode that has no share of the posterior and no way out.
// It then takes the state of the next sound chain, and its own noise soon parts them.
void Driver::replace(const std::vector<bool>& is_stranded) {
  const std::size_t chains = is_stranded.size();
  if (std::ranges::count(is_stranded, true) == 0 || std::ranges::count(is_stranded, false) == 0)
    return;
  std::string state = ensemble_->save();
  const std::size_t bytes = state.size() / chains;
  for (std::size_t chain = 0, donor = 0; chain < chains; ++chain) {
    if (!is_stranded[chain]) continue;
    donor = std::max(donor, chain) + 1;
    while (is_stranded[donor % chains]) ++donor;
    std::copy_n(&state[donor % chains * bytes], bytes, &state[chain * bytes]);
  }
  ensemble_->load(state);
}

bool Driver::may_sample_longer() const {
  return !plan_.settings.steps && !plan_.settings.time_limit &&
         plan_.lengths.steps == plan_.lengths_after(plan_.lengths.warmup).steps;
}

void Driver::sample_longer() {
  Lengths lengths = plan_.lengths;
  lengths.steps *= 2;
  set_lengths(lengths);
}

void Driver::keep_time_limit() {
  if (!plan_.settings.time_limit || finished() || progress.tick <= plan_.warm_start) return;
  const double left = std::max(0.0, *plan_.settings.time_limit - progress.seconds);
  const double affordable = left * static_cast<double>(progress.tick) / progress.seconds;
  // The last step must be one that the chains know to be observed, so one more is always taken.
  set_lengths(cut_to(plan_, step(), static_cast<std::size_t>(std::clamp(affordable, 1.0, 1e15))));
}

}  // namespace hfhr::fitting
