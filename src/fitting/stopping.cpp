#include "fitting/stopping.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "support/statistics.hpp"

namespace hfhr::fitting {

// Watanabe's estimate. The training NLL itself goes on falling long after the predictions have
// stopped getting better.
double review_of(const Plan& plan, double pooled_nll, double single_nll) {
  // On many rows a wide gap is no overfitting. Some chains lag, and it would hide the others' gain.
  const double widest_gap = plan.batches > 1 ? 0.3 : HUGE_VAL;
  const double nll = pooled_nll + 2 * std::min(single_nll - pooled_nll, widest_gap);
  // A hundredth of a nat is 1% of a regression's interval, and far more of a classifier's loss.
  // The log puts the two on one scale, short of a loss that is next to nothing.
  return plan.architecture.classifies() ? 1.2 * std::log(nll + 0.05) : nll;
}

void ChainLoss::add(double own, double pooled, double weight) {
  constexpr double kUsualGap = 3;
  nll -= weight * own;
  on_lost_rows += weight * std::max(0.0, pooled - own - kUsualGap);
}

std::vector<bool> find_stranded(const std::vector<ChainLoss>& chains, double rows) {
  constexpr double kDeviations = 12;
  constexpr double kNatsARow = 0.25;
  constexpr double kNatsInAll = 50;
  std::vector<bool> is_stranded(chains.size());
  if (!std::ranges::all_of(chains, [](const ChainLoss& one) { return std::isfinite(one.nll); }))
    return is_stranded;
  for (const auto& [loss, least] :
       {std::pair{&ChainLoss::nll, kNatsARow * rows}, {&ChainLoss::on_lost_rows, 0}}) {
    std::vector<double> values(chains.size());
    std::ranges::transform(chains, values.begin(), loss);
    const double median = support::sample_quantile(values, 0.5);
    for (double& value : values) value = std::abs(value - median);
    const double limit =
        median + std::max({kDeviations * support::sample_quantile(values, 0.5), least, kNatsInAll});
    for (std::size_t i = 0; i < chains.size(); ++i)
      is_stranded[i] = is_stranded[i] || chains[i].*loss > limit;
  }
  return is_stranded;
}

std::size_t needed_warmup(std::span<const double> nlls, const Recipe& recipe) {
  const Effort& effort = recipe.effort;
  const std::size_t count = nlls.size();
  const std::size_t step = count * kReviewEvery;
  if (count < 2) return effort.least_warmup;
  // Two windows, of which the second comes twice as late as the first.
  const std::size_t window = std::max<std::size_t>(1, count / 8);
  const double gain = support::mean(nlls.subspan(count / 2 - window, window)) -
                      support::mean(nlls.last(2 * window));
  // Gains tend to halve with each doubling.
  const double factor = std::clamp(
      std::abs(gain) / (effort.tolerance *
                        std::max(1.0, std::sqrt(static_cast<double>(step) / effort.cheap_steps))),
      1.0, 100.0);
  const auto needed =
      static_cast<double>(recipe.warmup.closing_from(step)) * (std::isnan(factor) ? 100 : factor);
  // A doubling that halves the predictions' spread is worth its time.
  const std::size_t allowed =
      std::max(effort.usual_most_warmup,
               recipe.warmup.closing_from(gain > std::numbers::ln2 ? step + kReviewEvery
                                                                   : step - kReviewEvery));
  return std::clamp(std::min(static_cast<std::size_t>(needed), allowed), effort.least_warmup,
                    effort.most_warmup);
}

Lengths cut_to(const Plan& plan, std::size_t step, std::size_t affordable) {
  Lengths lengths = plan.lengths;
  const std::size_t last = step + affordable;
  if (last >= plan.last_step()) return lengths;
  if (step >= lengths.warmup) {
    const std::size_t draws = std::max<std::size_t>(1, lengths.draws_at(last));
    lengths.steps = std::max(draws * lengths.thin, step + 1 - lengths.warmup);
    return lengths;
  }
  // The estimate of a step's time improves, so the cut waits until it changes the present phase.
  const std::size_t warmup = std::max(step + 1, last * 2 / 3);
  const sampler::Conditions uncut = plan.warmup.at(step + 1, lengths.warmup);
  if (warmup > step + 1 && uncut == plan.warmup.at(step + 1, warmup)) return lengths;
  const std::size_t draws = lengths.draws();
  lengths = {std::min(warmup, lengths.warmup)};
  lengths.steps = std::clamp<std::size_t>(std::max(last, warmup) - warmup, 1, plan.lengths.steps);
  lengths.thin = std::max<std::size_t>(1, lengths.steps / draws);
  return lengths;
}

}  // namespace hfhr::fitting
