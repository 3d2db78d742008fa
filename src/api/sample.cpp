#include "hfhr/sample.hpp"

#include "api/internals.hpp"
#include "fitting/ranks.hpp"
#include "study/sample.hpp"

namespace hfhr {
namespace {

density::Batch chain_by_chain(const DensityFunction& density, const SampleSettings& settings) {
  fitting::validate_values({.threads = settings.threads});
  const auto pool = std::make_shared<support::ThreadPool>(
      fitting::thread_count({.threads = settings.threads.value_or(1)}, nullptr));
  return [density, pool](std::span<const double> points, std::span<double> values,
                         std::span<double> gradients) {
    const std::size_t size = points.size() / values.size();
    pool->for_each(values.size(), [&](std::size_t chain) {
      values[chain] =
          density(points.subspan(chain * size, size), gradients.subspan(chain * size, size));
    });
  };
}

}  // namespace

std::vector<std::vector<double>> sample(const GradientFunction& gradient,
                                        const std::vector<double>& start,
                                        const SampleSettings& settings) {
  const auto of_log_density = [&](std::span<const double> q, std::span<double> slopes) {
    gradient(q, slopes);
    for (double& slope : slopes) slope = -slope;
    return 0.0;
  };
  return with_spelling(kFieldNames, [&] {
    return study::final_positions(settings, start, chain_by_chain(of_log_density, settings));
  });
}

Chains sample_chains(const DensityFunction& density, const std::vector<std::vector<double>>& starts,
                     const SampleSettings& settings) {
  return with_spelling(kFieldNames, [&] {
    density::Task task = density::task_for(settings, starts);
    task.density = chain_by_chain(density, settings);
    return density::sample_chains(task, kFieldNames);
  });
}

Chains sample_chains(const DensityFunction& density, const std::vector<double>& start,
                     const SampleSettings& settings) {
  return sample_chains(density, std::vector(1, start), settings);
}

}  // namespace hfhr
