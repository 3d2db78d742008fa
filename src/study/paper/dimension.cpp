#include <fmt/format.h>

#include "study/paper/experiment.hpp"
#include "study/potential_run.hpp"
#include "support/statistics.hpp"

namespace hfhr::study::paper {
namespace {

// The least-squares slope on log scales.
double growth(const report::Series& series) {
  std::vector<double> x;
  x.reserve(series.x.size());
  for (const double value : series.x) x.push_back(std::log(value));
  const double centre = support::mean(x);
  double covariance = 0;
  for (std::size_t i = 0; i < x.size(); ++i)
    covariance += (x[i] - centre) * std::log(series.y[i]) / static_cast<double>(x.size() - 1);
  return covariance / support::variance(x);
}

}  // namespace

Outcome dimension(const Lab& lab) {
  const std::size_t chains = lab.quick ? 200 : 1000;
  report::Series mean_error{"error of the mean, ± one sd", report::Mark::kLineAndPoints};
  report::Series floor{"sampling noise √(d/chains)", report::Mark::kReference};
  report::Series moment_error{"error of the second moments", report::Mark::kLineAndPoints};
  Outcome outcome{.csv = "dimension,mean_error,sampling_noise,second_moment_error,mean_error_sd\n"};
  for (const std::size_t d : {1, 2, 5, 10, 20, 50, 100, 200, 500, 1000}) {
    if (lab.quick && d > 50) break;
    const auto size = static_cast<double>(d);
    lab.progress(size / 2000);
    // One run in few dimensions is mostly luck, so those are repeated more often.
    const std::size_t repeats = std::max<std::size_t>(5, 100 / d);
    std::vector<double> errors(repeats);
    double virial = 0;
    for (std::size_t repeat = 0; repeat < repeats; ++repeat) {
      PotentialRun run(models::log_sum_exp(d),
                       {{sampler::Scheme::kHfhr, 0.1, 2, 1},
                        chains,
                        std::vector(d, 1.0),
                        (lab.seed * 1001 + d) * 100 + repeat},
                       lab.pool);
      run.advance(100);
      for (std::size_t i = 0; i < d; ++i)
        errors[repeat] = std::hypot(errors[repeat], support::mean(run.coordinate(i)) + 1 / size);
      virial += run.virial() / static_cast<double>(repeats);
    }
    const double spread = std::sqrt(support::variance(errors));
    mean_error.add(size, support::mean(errors));
    mean_error.low.push_back(mean_error.y.back() - spread);
    mean_error.high.push_back(mean_error.y.back() + spread);
    floor.add(size, std::sqrt(size / static_cast<double>(chains)));
    // E[q_i ∂_i f] is 1 for each i, and by symmetry all have one bias: this is the norm of d of
    // them.
    moment_error.add(size, std::abs(virial - size) / std::sqrt(size));
    outcome.csv += fmt::format("{},{},{},{},{}\n", d, mean_error.y.back(), floor.y.back(),
                               moment_error.y.back(), spread);
  }
  const auto is_square_root = [](const report::Series& series) {
    return std::abs(growth(series) - 0.5) < 0.1;
  };
  const bool is_noise = mean_error.y.back() < 1.2 * floor.y.back();
  outcome.claims = {
      {"The error of the mean grows as √d",
       fmt::format("Exponent {:.2f}; at d = {} the error is {:.3g} and the sampling noise {:.3g}",
                   growth(mean_error), floor.x.back(), mean_error.y.back(), floor.y.back()),
       verdict_of(is_square_root(mean_error)) + (is_noise ? ", but it is sampling noise" : "")},
      {"The scheme's bias grows as √d",
       fmt::format("Exponent {:.2f} for the second moments", growth(moment_error)),
       verdict_of(is_square_root(moment_error))}};
  outcome.charts = {{"Error at time 10, γ = 2, α = 1, h = 0.1",
                     "Dimension d",
                     "Error",
                     true,
                     true,
                     {mean_error, moment_error, floor}}};
  return outcome;
}

}  // namespace hfhr::study::paper
