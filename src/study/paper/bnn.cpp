#include <fmt/format.h>

#include <algorithm>

#include "fitting/inputs.hpp"
#include "run/table_files.hpp"
#include "study/curves.hpp"
#include "study/paper/experiment.hpp"

namespace hfhr::study::paper {
namespace {

constexpr double kLevel = 0.15;

struct Panel {
  double gamma;
  double step_size;
  /// Whether the paper itself finds HFHR unstable there.
  bool is_unstable = false;
};

double steps_to_level(const Curve& curve) {
  const auto point = curve.settles_within(0, kLevel);
  return point ? static_cast<double>(point->step) : HUGE_VAL;
}

std::string describe(const Curve& curve) {
  if (curve.diverged) return "diverges";
  if (curve.settles_within(0, kLevel)) return fmt::format("{} steps", steps_to_level(curve));
  return fmt::format("over {} steps (ends at {:.3f})", curve.trace.back().step,
                     curve.trace.back().train_nll);
}

// `curves` are uld, α = 0, and then the larger α.
Claim judge(Panel panel, const std::vector<Curve>& curves) {
  const auto pace = [](const Curve& curve) {
    return std::pair(steps_to_level(curve),
                     curve.diverged ? HUGE_VAL : curve.trace.back().train_nll);
  };
  const Curve& best = *std::ranges::min_element(curves.begin() + 2, curves.end(), {}, pace);
  const bool beats_uld = pace(best) < pace(curves[0]);
  const std::string measured =
      fmt::format("To stay below {}: uld {}; α = 0 {}; α = {} {}", kLevel, describe(curves[0]),
                  describe(curves[1]), *best.settings.alpha, describe(best));
  const std::string where = fmt::format("γ = {}, h = {}: ", panel.gamma, panel.step_size);
  if (panel.is_unstable)
    return {where + "the step is too long for HFHR with α", measured, verdict_of(best.diverged)};
  return {where + "HFHR brings the train NLL down faster than ULD", measured,
          beats_uld && !(pace(best) < pace(curves[1])) ? "reproduced, but α = 0 does as well"
                                                       : verdict_of(beats_uld)};
}

}  // namespace

Outcome bnn(const Lab& lab) {
  Settings settings{.data = lab.parkinsons,
                    .target = "status",
                    .hidden = {10},
                    .activation = "relu",
                    .prior = "normal",
                    .chains = lab.quick ? 32 : 1000,
                    .warmup = 0,
                    .steps = lab.quick ? 60 : 600,
                    .init = "prior",
                    .seed = static_cast<std::int64_t>(lab.seed),
                    .trace_every = 4};
  settings.thin = settings.steps;
  run::Streams streams;
  const fitting::Inputs inputs(settings, run::read_tables(settings, streams));
  features::Split every_fifth;
  for (const std::size_t row : inputs.problem.rows)
    (row % 5 == 4 ? every_fifth.test : every_fifth.train).push_back(row);
  const fitting::EncodedSplit data = inputs.prepare(every_fifth, settings);
  const CurveRunner runner(data, lab.pool, nullptr);

  const std::vector<Panel> panels{{0.1, 0.005}, {1, 0.01}, {10, 0.05},      {100, 0.1},
                                  {0.1, 0.01},  {1, 0.02}, {10, 0.1, true}, {100, 0.2, true}};
  Outcome outcome;
  std::vector<Repeats> all;
  for (const Panel panel : panels) {
    lab.progress(static_cast<double>(outcome.claims.size()) / static_cast<double>(panels.size()));
    settings.gamma = panel.gamma;
    settings.step_size = panel.step_size;
    settings.sampler = "uld";
    std::vector<Curve> curves{runner.run(settings)};
    settings.sampler = "hfhr";
    for (const double alpha : {0.0, 0.1, 0.5, 1.0, 5.0, 10.0, 50.0, 100.0}) {
      settings.alpha = alpha;
      curves.push_back(runner.run(settings));
      if (alpha > 0 && curves.back().diverged) break;  // A larger α is less stable still.
    }
    outcome.claims.push_back(judge(panel, curves));
    std::vector<Repeats> runs(curves.size());
    std::ranges::transform(curves, runs.begin(), [](const Curve& curve) { return Repeats{curve}; });
    const std::string where = fmt::format(" NLL, γ = {}, h = {}", panel.gamma, panel.step_size);
    outcome.charts.push_back(chart_of(runs, "Train" + where, &diagnostics::TracePoint::train_nll));
    outcome.charts.push_back(chart_of(runs, "Test" + where, &diagnostics::TracePoint::test_nll));
    all.insert(all.end(), runs.begin(), runs.end());
  }
  outcome.csv = trace_csv(all);
  return outcome;
}

}  // namespace hfhr::study::paper
