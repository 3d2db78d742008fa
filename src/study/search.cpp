#include "study/search.hpp"

#include <algorithm>
#include <random>

#include "support/random.hpp"
#include "support/statistics.hpp"

namespace hfhr::study {
namespace {

constexpr int kBisections = 8;
constexpr std::size_t kRefinements = 60;
constexpr int kSearchSeeds = 3;
// The band's half-width, as a share of what the features gain over a model without them.
constexpr double kTolerance = 0.07;

// Where the train NLL settles is measured by a self-tuned run of the same model.
Goal find_goal(Settings settings, double no_features, const CurveRunner& runner) {
  settings.step_size = settings.gamma = settings.alpha = std::nullopt;
  settings.warmup = settings.steps = 2000;
  settings.sampler = "hfhr";
  settings.init = "adam";
  settings.thin = settings.trace_every = 50;
  std::vector<double> late;
  for (const diagnostics::TracePoint& point : runner.run(settings).trace) {
    if (point.step > 2000) late.push_back(point.train_nll);
  }
  const double settled = support::mean(late);
  return {settled,
          std::max(kTolerance * (no_features - settled), 4 * std::sqrt(support::variance(late)))};
}

class Searcher {
 public:
  Searcher(Settings start, bool alpha_is_free, Goal goal, const CurveRunner& runner,
           std::function<void()> on_trial)
      : best_(std::move(start)),
        alpha_is_free_(alpha_is_free),
        goal_(goal),
        runner_(runner),
        on_trial_(std::move(on_trial)) {}

  Tuned search(const std::vector<double>& gammas) {
    Tuned tuned;
    for (const double gamma : gammas) {
      Settings settings = best_;
      settings.gamma = gamma;
      settings.alpha = 0;
      const double limit = stability_limit(settings);
      tuned.stability_limits.emplace_back(gamma, limit);
      for (const double share : {0.7, 0.35, 0.17}) {
        settings.step_size = share * limit;
        // α has the units of h, and the α step is stable while α is below about h/2.
        if (alpha_is_free_) settings.alpha = 0.2 * share * limit;
        try_out(settings);
      }
    }
    refine();
    tuned.stability_limit = stability_limit(best_);
    tuned.trials = trials_;
    tuned.best = with_later_seed(best_, kSearchSeeds + 1);
    return tuned;
  }

 private:
  void count_trial() {
    ++trials_;
    on_trial_();
  }

  double stability_limit(Settings settings) {
    settings.trace_every = *settings.steps;
    double stable = 1e-6;
    double unstable = 10;
    for (int i = 0; i < kBisections; ++i) {
      settings.step_size = std::sqrt(stable * unstable);
      count_trial();
      (runner_.run(settings).diverged ? unstable : stable) = *settings.step_size;
    }
    return stable;
  }

  // A run that meets the goal costs its gradients; one that does not costs more than any that does.
  double cost_of(const Settings& settings) const {
    constexpr double kMissed = 1e12;
    const Curve curve = runner_.run(settings, [&](const fitting::Driver& fit) {
      if (fit.progress.trace.empty()) return true;
      const diagnostics::TracePoint& last = fit.progress.trace.back();
      return static_cast<double>(last.gradient_evaluations) < 2 * best_cost_ ||
             (last.train_nll >= goal_.low() && last.train_nll <= goal_.high());
    });
    if (curve.diverged) return HUGE_VAL;
    const auto met = goal_.met_by(curve);
    return met ? static_cast<double>(met->gradient_evaluations)
               : kMissed * (1 + std::abs(curve.trace.back().train_nll - goal_.nll));
  }

  // A setting must lead on every seed so far to get the next, or luck at the edge of stability
  // would win.
  void try_out(const Settings& settings) {
    count_trial();
    double total = 0;
    for (int seeds = 1; seeds <= kSearchSeeds; ++seeds) {
      total += cost_of(with_later_seed(settings, seeds));
      if (total / seeds >= best_cost_) return;
    }
    best_cost_ = total / kSearchSeeds;
    best_ = settings;
  }

  // Random steps about the best setting so far, on log scales, that shorten as the search goes on.
  void refine() {
    support::Random random(static_cast<std::uint64_t>(*best_.seed), support::Purpose::kSearch, 0);
    std::normal_distribution<double> normal;
    for (std::size_t i = 0; i < kRefinements; ++i) {
      const double reach = 0.5 - 0.4 * static_cast<double>(i) / kRefinements;
      Settings settings = best_;
      *settings.step_size *= std::exp(reach * normal(random));
      *settings.gamma *= std::exp(1.5 * reach * normal(random));
      *settings.alpha *= std::exp(2.5 * reach * normal(random));
      try_out(settings);
    }
  }

  Settings best_;
  double best_cost_ = HUGE_VAL;
  bool alpha_is_free_;
  Goal goal_;
  const CurveRunner& runner_;
  std::function<void()> on_trial_;
  std::size_t trials_ = 0;
};

}  // namespace

Search search_settings(const Settings& base, std::optional<Goal> goal,
                       const std::vector<std::string>& samplers, std::vector<double> gammas,
                       const fitting::EncodedSplit& data, support::ThreadPool& pool,
                       fitting::Context& context) {
  if (gammas.empty()) gammas = {0.1, 0.5, 1, 5, 10, 50, 100};
  const fitting::EncodedSplit training_only{data.encoding, data.train};
  const CurveRunner blind(training_only, pool, context.ranks);
  Search search{goal ? *goal
                     : find_goal(base, nll_without_features(base, data, pool).train_nll, blind)};
  std::vector<std::pair<std::string, bool>> entries;
  for (const std::string& name : samplers) {
    entries.emplace_back(name, false);
    if (has_alpha(sampler::kSchemes(name))) entries.emplace_back(name, true);
  }
  const std::size_t all_trials =
      entries.size() * (gammas.size() * (kBisections + 3) + kRefinements + kBisections);
  double trials = 0;
  for (const auto& [name, alpha_is_free] : entries) {
    Settings start = base;
    start.sampler = name;
    start.alpha = 0;
    start.thin = start.steps = std::max<std::int64_t>(
        1, *base.steps / static_cast<std::int64_t>(gradients_per_step(sampler::kSchemes(name))));
    Searcher searcher(start, alpha_is_free, search.goal, blind, [&, phase = "tuning " + name] {
      context.progress(phase, trials++ / static_cast<double>(all_trials));
    });
    search.samplers.push_back(searcher.search(gammas));
  }
  return search;
}

}  // namespace hfhr::study
