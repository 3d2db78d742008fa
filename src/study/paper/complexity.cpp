// Steps until the mean of f = log Σ exp(x_i) + |x|²/2 is right, at the best (γ, h) for each α.
//
// Along the all-ones direction f is exactly quadratic with curvature 1, and by symmetry the mean
// moves only there. So its exact recursion ranks the whole grid at no cost, and only the points
// that could still win are simulated.

#include <fmt/format.h>

#include <algorithm>

#include "study/paper/experiment.hpp"
#include "study/paper/linear.hpp"
#include "study/potential_run.hpp"
#include "support/statistics.hpp"
#include "support/text.hpp"

namespace hfhr::study::paper {
namespace {

using sampler::Dynamics;
using sampler::Scheme;

constexpr std::size_t kDimension = 10;
constexpr double kStart = 100;
constexpr double kTrueMean = -1.0 / kDimension;
constexpr double kErrorLevel = 0.1;
constexpr std::size_t kHorizon = 200;
constexpr std::size_t kStay = 15;

struct Best {
  Dynamics dynamics;
  double steps = HUGE_VAL;  ///< to reach the level and stay
  double first_passage = HUGE_VAL;
  /// Of the first passage at `dynamics`, over seeds.
  double passage_mean = NAN;
  double passage_sd = NAN;
};

std::vector<double> one_two_five(int first_power, double last) {
  std::vector<double> values;
  for (int power = first_power;; ++power) {
    for (const double multiple : {1, 2, 5}) {
      values.push_back(power < 0 ? multiple / std::pow(10, -power)
                                 : multiple * std::pow(10, power));
      if (values.back() >= last) return values;
    }
  }
}

std::vector<double> exact_errors(const Dynamics& dynamics) {
  const LinearMap step = mean_step(dynamics, 1);
  std::vector<double> errors;
  for (State state{kStart - kTrueMean, 0}; errors.size() < kHorizon; state = step(state))
    errors.push_back(std::sqrt(kDimension) * std::abs(state.q));
  return errors;
}

double error_of(const PotentialRun& chains) {
  double sum = 0;
  for (std::size_t i = 0; i < kDimension; ++i)
    sum += std::pow(support::mean(chains.coordinate(i)) - kTrueMean, 2);
  return std::sqrt(sum);
}

// The paper's 100 seeds of 1,000 chains are pooled: one seed's sampling error is the level itself.
double simulated_steps(const Dynamics& dynamics, std::size_t expected, const Lab& lab) {
  PotentialRun chains(
      models::log_sum_exp(kDimension),
      {dynamics, lab.quick ? 4000U : 100'000U, std::vector(kDimension, kStart), lab.seed},
      lab.pool);
  std::vector<double> errors;
  for (; errors.size() < expected + kStay && !chains.diverged(); chains.advance(1))
    errors.push_back(error_of(chains));
  const std::size_t steps = settles_at(errors, kErrorLevel);
  return chains.diverged() || steps + kStay / 3 > errors.size() ? HUGE_VAL
                                                                : static_cast<double>(steps);
}

// The paper's own measure: 100 seeds of 1,000 chains, each until its error is first at the level.
// A seed that is not there within the horizon counts as that many steps.
void simulate_passages(Best& best, const Lab& lab) {
  constexpr std::size_t kChains = 1000;
  std::vector<double> steps(lab.quick ? 4 : 100, kHorizon);
  for (std::size_t seed = 0; seed < steps.size(); ++seed) {
    PotentialRun chains(
        models::log_sum_exp(kDimension),
        {best.dynamics, kChains, std::vector(kDimension, kStart), 1000 * lab.seed + seed},
        lab.pool);
    std::size_t step = 0;
    for (; step < kHorizon && !chains.diverged() && error_of(chains) > kErrorLevel; ++step)
      chains.advance(1);
    if (!chains.diverged()) steps[seed] = static_cast<double>(step);
  }
  best.passage_mean = support::mean(steps);
  best.passage_sd = std::sqrt(support::variance(steps));
}

Best search(Scheme scheme, double alpha, const std::vector<double>& step_sizes, const Lab& lab) {
  constexpr std::size_t kMostSimulated = 10;
  Best best{{scheme, NAN, NAN, alpha}};
  std::vector<Best> ranked;
  for (const double gamma : one_two_five(-1, 100)) {
    for (const double h : step_sizes) {
      const std::vector<double> errors = exact_errors({scheme, h, gamma, alpha});
      const auto passage =
          std::ranges::find_if(errors, [](double error) { return error <= kErrorLevel; });
      if (const auto steps = static_cast<double>(passage - errors.begin());
          passage != errors.end() && steps < best.first_passage)
        best.first_passage = steps;
      if (const std::size_t steps = settles_at(errors, kErrorLevel); steps + kStay < kHorizon)
        ranked.push_back({{scheme, h, gamma, alpha}, static_cast<double>(steps)});
    }
  }
  std::ranges::stable_sort(ranked, {}, &Best::steps);
  for (std::size_t i = 0;
       i < std::min(kMostSimulated, ranked.size()) && ranked[i].steps < best.steps; ++i) {
    const double steps =
        simulated_steps(ranked[i].dynamics, static_cast<std::size_t>(ranked[i].steps), lab);
    if (steps < best.steps) best = {ranked[i].dynamics, steps, best.first_passage};
  }
  if (std::isfinite(best.steps)) simulate_passages(best, lab);
  return best;
}

struct Sweep {
  Best baseline;
  std::vector<Best> by_alpha;
  Outcome outcome;

  const Best& at(double alpha) const {
    return *std::ranges::find(by_alpha, alpha,
                              [](const Best& best) { return best.dynamics.alpha; });
  }
  double steps_at(double alpha) const { return at(alpha).steps; }
};

Sweep sweep(Scheme baseline, Scheme scheme, const std::vector<double>& more_alphas,
            const std::vector<double>& step_sizes, const Lab& lab) {
  std::vector<double> alphas = lab.quick ? std::vector{0.1, 0.5, 1.0} : one_two_five(-3, 100);
  if (!lab.quick) alphas.insert(alphas.end(), more_alphas.begin(), more_alphas.end());
  alphas.push_back(0);
  std::ranges::sort(alphas);
  Sweep result{search(baseline, 0, step_sizes, lab)};
  const auto add_row = [&](const Best& best) {
    using support::csv_number;
    result.outcome.csv += fmt::format(
        "{},{},{},{},{},{},{},{}\n", sampler::kSchemes(best.dynamics.scheme), best.dynamics.alpha,
        csv_number(best.dynamics.gamma), csv_number(best.dynamics.step_size),
        csv_number(best.steps), csv_number(best.first_passage), csv_number(best.passage_mean),
        csv_number(best.passage_sd));
  };
  result.outcome.csv = "sampler,alpha,gamma,step_size,steps,first_passage,seeds_mean,seeds_sd\n";
  add_row(result.baseline);
  report::Series steps{sampler::kSchemes(scheme), report::Mark::kLineAndPoints};
  report::Series passages{steps.label + ", ± one standard deviation", report::Mark::kLineAndPoints};
  for (const double alpha : alphas) {
    lab.progress(static_cast<double>(result.by_alpha.size()) / static_cast<double>(alphas.size()));
    add_row(result.by_alpha.emplace_back(search(scheme, alpha, step_sizes, lab)));
    const Best& best = result.by_alpha.back();
    if (alpha == 0 || !std::isfinite(best.steps)) continue;
    steps.add(alpha, best.steps);
    passages.add(alpha, best.passage_mean);
    passages.low.push_back(std::max(0.0, best.passage_mean - best.passage_sd));
    passages.high.push_back(best.passage_mean + best.passage_sd);
  }
  const std::vector<double> ends{support::sample_quantile(steps.x, 0),
                                 support::sample_quantile(steps.x, 1)};
  result.outcome.charts = {
      {"Steps to reach and keep an error of 0.1",
       "α",
       "Steps at the best γ and h",
       true,
       true,
       {{sampler::kSchemes(baseline), report::Mark::kLine, false, ends,
         std::vector(2, result.baseline.steps)},
        {"α = 0", report::Mark::kReference, false, ends, std::vector(2, result.steps_at(0))},
        steps}},
      {"First passage of single seeds of 1,000 chains",
       "α",
       "Steps at the same γ and h",
       true,
       false,
       {{sampler::kSchemes(baseline), report::Mark::kLine, false, ends,
         std::vector(2, result.baseline.passage_mean)},
        passages}}};
  return result;
}

}  // namespace

Outcome complexity(const Lab& lab) {
  std::vector<double> step_sizes;
  for (int tenths = 1; tenths <= 50; ++tenths) step_sizes.push_back(tenths / 10.0);
  Sweep result = sweep(Scheme::kUld, Scheme::kHfhr, {}, step_sizes, lab);
  const double slower = std::max(result.steps_at(0.5), result.steps_at(1));
  const double uld = result.baseline.steps;
  const auto by_seeds = [](const Best& best) {
    return fmt::format("{:.1f} ± {:.1f}", best.passage_mean, best.passage_sd);
  };
  const double passage = std::max(result.at(0.5).first_passage, result.at(1).first_passage);
  result.outcome.claims = {
      {"At α = 0.5 and 1, nearly 6 times fewer steps than ULD",
       fmt::format("First passage of the exact mean: uld {}; α = 0.5 {}; α = 1 {}. To stay there: "
                   "{}, {} and {} steps, and at those settings a seed passes after {}, {} and {}",
                   result.baseline.first_passage, result.at(0.5).first_passage,
                   result.at(1).first_passage, uld, result.steps_at(0.5), result.steps_at(1),
                   by_seeds(result.baseline), by_seeds(result.at(0.5)), by_seeds(result.at(1))),
       verdict_of(result.baseline.first_passage >= 5 * passage)},
      {"At α = 0.5 and 1, about half the steps of α = 0",
       fmt::format("α = 0 {} steps; α = 0.5 {}; α = 1 {}", result.steps_at(0), result.steps_at(0.5),
                   result.steps_at(1)),
       verdict_of(slower <= 0.67 * result.steps_at(0))}};
  return result.outcome;
}

Outcome midpoint(const Lab& lab) {
  Sweep result = sweep(Scheme::kUldRma, Scheme::kHfhrRma,
                       {0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95}, {1}, lab);
  const Best& best = *std::ranges::min_element(result.by_alpha, {}, &Best::steps);
  result.outcome.claims = {
      {"With the randomized midpoint, HFHR needs fewer steps than ULD",
       fmt::format("uld-rma {} steps; hfhr-rma {}", result.baseline.steps, best.steps),
       verdict_of(best.steps < result.baseline.steps)},
      {"The best α is 0.5",
       fmt::format("{} steps at α = {}; {} at α = 0.5", best.steps, best.dynamics.alpha,
                   result.steps_at(0.5)),
       verdict_of(result.steps_at(0.5) == best.steps)}};
  return result.outcome;
}

}  // namespace hfhr::study::paper
