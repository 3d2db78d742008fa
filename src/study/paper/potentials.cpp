#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "study/paper/experiment.hpp"
#include "study/paper/linear.hpp"
#include "study/potential_run.hpp"
#include "support/statistics.hpp"

namespace hfhr::study::paper {
namespace {

using Measure = std::function<double(const PotentialRun&)>;

struct Case {
  std::string name;
  models::Potential potential;
  double step_size;
  double gamma;
  double alpha;
  double start;
  std::size_t steps;
  std::string measure_name;
  Measure measure;
};

// The coordinates stay independent, so the two Gaussians are both diagonal.
Case gaussian_case(std::size_t d, double m, double kappa, double h, std::size_t steps) {
  const Measure distance = [=](const PotentialRun& chains) {
    double sum = 0;
    for (std::size_t i = 0; i < d; ++i) {
      const std::vector<double> values = chains.coordinate(i);
      const double true_sd = 1 / std::sqrt(i + 1 == d ? m * kappa : m);
      sum += std::pow(support::mean(values), 2) +
             std::pow(std::sqrt(support::variance(values)) - true_sd, 2);
    }
    return std::sqrt(sum);
  };
  return {d == 1 ? "x²/2" : fmt::format("G({}, {}, {})", d, m, kappa),
          models::gaussian(d, m, kappa),
          h,
          2 * std::sqrt(m * kappa),
          0.5 / (h * m * kappa),
          100,
          steps,
          "W₂",
          distance};
}

// Bins of equal probability, found by quadrature, so that no empty tail bin rules the sum.
Measure chi_squared(const std::function<double(double)>& f) {
  constexpr std::size_t kBins = 40;
  constexpr std::size_t kNodes = 120'000;
  const auto node = [](std::size_t i) { return -6 + 12 * static_cast<double>(i) / kNodes; };
  std::vector<double> cumulative(kNodes);
  for (std::size_t i = 1; i < kNodes; ++i)
    cumulative[i] = cumulative[i - 1] + std::exp(-f((node(i - 1) + node(i)) / 2));
  std::vector<double> edges;
  for (std::size_t bin = 1; bin < kBins; ++bin) {
    const double mass = cumulative.back() * static_cast<double>(bin) / kBins;
    edges.push_back(node(
        static_cast<std::size_t>(std::ranges::lower_bound(cumulative, mass) - cumulative.begin())));
  }
  return [edges](const PotentialRun& chains) {
    std::vector<double> shares(kBins);
    for (const double x : chains.coordinate(0)) {
      shares[static_cast<std::size_t>(std::ranges::lower_bound(edges, x) - edges.begin())] +=
          1 / static_cast<double>(chains.chains());
    }
    double sum = 0;
    for (const double share : shares) sum += std::pow(share * kBins - 1, 2) / kBins;
    return sum;
  };
}

std::vector<Case> cases() {
  return {gaussian_case(1, 1, 1, 2, 20),
          gaussian_case(2, 0.1, 10, 2, 100),
          gaussian_case(2, 10, 10, 2.5, 20),
          gaussian_case(2, 10, 10, 0.25, 100),
          gaussian_case(100, 1, 100, 0.2, 1000),
          {"x⁴/4", models::quartic(1), 0.5, 2, 0.1, 2, 40, "χ²",
           chi_squared([](double x) { return std::pow(x, 4) / 4; })},
          {"(5x² + sin 10x)/10", models::perturbed(1), 0.001, 2, 1, 2, 8000, "χ²",
           chi_squared([](double x) { return (5 * x * x + std::sin(10 * x)) / 10; })},
          {"5(x⁴ − 2x²)", models::bimodal(1), 0.1, 2, 0.05, 1, 3000, "χ²",
           chi_squared([](double x) { return 5 * (std::pow(x, 4) - 2 * x * x); })},
          {"Rosenbrock", models::rosenbrock(), 0.005, 2, 0.5, 0, 12000, "Error of the mean of x",
           [](const PotentialRun& chains) {
             return std::abs(support::mean(chains.coordinate(0)) - 1);
           }}};
}

report::Series follow(const Case& one, const sampler::Dynamics& dynamics, const Lab& lab) {
  report::Series series{dynamics.scheme == sampler::Scheme::kUld
                            ? "uld"
                            : fmt::format("hfhr α={:.3g}", dynamics.alpha)};
  PotentialRun chains(one.potential,
                      {dynamics, lab.quick ? 200U : 10'000U,
                       std::vector(one.potential.dimension, one.start), lab.seed},
                      lab.pool);
  const std::size_t gap = std::max<std::size_t>(1, one.steps / 200);
  for (std::size_t step = 0; step <= one.steps && !series.diverged; step += gap) {
    series.add(static_cast<double>(step), one.measure(chains));
    chains.advance(gap);
    series.diverged = chains.diverged();
  }
  return series;
}

// The samplers end at different floors, so the race is to a level that all of them pass.
Claim judge(const Case& one, const std::vector<report::Series>& curves) {
  std::vector<double> floors;
  double level = 0;
  for (const report::Series& curve : curves) {
    floors.push_back(support::mean(std::span(curve.y).last(support::divide_up(curve.y.size(), 5))));
    if (!curve.diverged)
      level = std::max({level, 2 * floors.back(), 0.05 * std::min(1.0, curve.y[0])});
  }
  std::vector<std::string> results;
  std::vector<double> steps;
  for (std::size_t i = 0; i < curves.size(); ++i) {
    const std::size_t index = settles_at(curves[i].y, level);
    steps.push_back(curves[i].diverged || index == curves[i].x.size() ? HUGE_VAL
                                                                      : curves[i].x[index]);
    results.push_back(curves[i].label +
                      (curves[i].diverged
                           ? " diverges"
                           : fmt::format(" {} steps (ends at {:.2g})", steps[i], floors[i])));
  }
  const bool beats_uld = steps[2] < steps[0];
  return {fmt::format("{}, h = {}: HFHR converges faster than ULD", one.name, one.step_size),
          (level > 0 ? fmt::format("To stay below {:.2g}: ", level) : "") +
              fmt::to_string(fmt::join(results, "; ")),
          beats_uld && steps[1] <= steps[2] ? "reproduced, but α = 0 does as well"
                                            : verdict_of(beats_uld)};
}

}  // namespace

Outcome potentials(const Lab& lab) {
  using sampler::Scheme;
  Outcome outcome{.csv = "potential,step_size,gamma,sampler,alpha,step,error\n"};
  const std::vector<Case> all = cases();
  for (const Case& one : all) {
    lab.progress(static_cast<double>(outcome.claims.size()) / static_cast<double>(all.size()));
    report::Chart chart{fmt::format("{}, h = {}", one.name, one.step_size), "Step",
                        one.measure_name, false, true};
    for (const auto& [scheme, alpha] : {std::pair{Scheme::kUld, 0.0}, std::pair{Scheme::kHfhr, 0.0},
                                        std::pair{Scheme::kHfhr, one.alpha}}) {
      const report::Series& series =
          chart.series.emplace_back(follow(one, {scheme, one.step_size, one.gamma, alpha}, lab));
      for (std::size_t i = 0; i < series.x.size(); ++i) {
        outcome.csv += fmt::format("\"{}\",{},{},{},{},{},{}\n", one.name, one.step_size, one.gamma,
                                   sampler::kSchemes(scheme), alpha, series.x[i], series.y[i]);
      }
    }
    outcome.claims.push_back(judge(one, chart.series));
    outcome.charts.push_back(std::move(chart));
  }
  return outcome;
}

}  // namespace hfhr::study::paper
