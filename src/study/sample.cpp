#include "study/sample.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "fitting/options.hpp"
#include "report/text_table.hpp"
#include "support/files.hpp"
#include "support/statistics.hpp"
#include "support/text.hpp"
#include "support/wording.hpp"

namespace hfhr::study {
namespace {

models::Potential make_potential(const NamedPotential& named) {
  const std::string& name = named.name;
  if (name != "gaussian" && (named.curvature || named.condition)) {
    throw input_error(
        "`--curvature` and `--condition` are for `--potential` gaussian. Leave them out.");
  }
  const std::int64_t usual = name == "logsumexp"                       ? 10
                             : name == "rosenbrock" || named.condition ? 2
                                                                       : 1;
  fitting::require_in_range("dim", static_cast<double>(named.dimension.value_or(usual)), {1, 1e7});
  fitting::require_in_range("curvature", named.curvature.value_or(1), fitting::kPositive);
  fitting::require_in_range("condition", named.condition.value_or(1), fitting::kPositive);
  const auto dimension = static_cast<std::size_t>(named.dimension.value_or(usual));
  if (name == "gaussian")
    return models::gaussian(dimension, named.curvature.value_or(1), named.condition.value_or(1));
  if (name == "quartic") return models::quartic(dimension);
  if (name == "perturbed") return models::perturbed(dimension);
  if (name == "bimodal") return models::bimodal(dimension);
  if (name == "logsumexp") return models::log_sum_exp(dimension);
  if (name == "rosenbrock" && dimension == 2) return models::rosenbrock();
  if (name == "rosenbrock")
    throw input_error("`--potential` rosenbrock has two coordinates. Leave `--dim` out.");
  const std::vector<std::string> names{"gaussian", "quartic",    "perturbed",
                                       "bimodal",  "rosenbrock", "logsumexp"};
  throw input_error("`--potential` cannot be '{}'. It takes {}.{}", name, fmt::join(names, ", "),
                    support::did_you_mean(name, names));
}

std::string summarise(const std::vector<std::vector<double>>& positions) {
  constexpr std::size_t kMostListed = 10;
  report::TextTable table{{"", "mean", "variance"}};
  for (std::size_t i = 0; i < std::min(kMostListed, positions[0].size()); ++i) {
    std::vector<double> values;
    values.reserve(positions.size());
    for (const std::vector<double>& position : positions) values.push_back(position[i]);
    table.push_back({fmt::format("q{}", i + 1), report::brief(support::mean(values)),
                     report::brief(support::variance(values))});
  }
  return report::to_text(table);
}

}  // namespace

std::vector<std::vector<double>> final_positions(const SampleSettings& given,
                                                 const std::vector<double>& start,
                                                 const density::Batch& gradients) {
  SampleSettings settings = given;
  settings.chains = given.chains.value_or(1000);
  settings.warmup = given.warmup.value_or(given.step_size ? 0 : 2000);
  settings.thin = settings.steps = given.steps.value_or(1000);
  density::Task task = density::task_for(settings, {start});
  task.density = gradients;
  task.gives_values = false;
  const density::Run run = density::run_chains(task);
  // One draw of each chain cannot show whether they have mixed.
  for (const Note& finding : density::judge(task, run).verdict.findings) {
    if (!task.step_size && finding.severity == kUnreliable && finding.code != "few-draws")
      throw sampling_failure("the chains have not arrived. {}", finding.sentence());
  }
  std::vector<std::vector<double>> positions;
  for (auto first = run.draws.begin(); first != run.draws.end(); first += std::ssize(start))
    positions.emplace_back(first, first + std::ssize(start));
  return positions;
}

std::vector<std::vector<double>> sample_potential(const models::Potential& potential,
                                                  const std::vector<double>& start,
                                                  const SampleSettings& settings) {
  if (start.size() != potential.dimension) {
    throw input_error("`--start` has {} values for {} coordinates. Give one, or one for each.",
                      start.size(), potential.dimension);
  }
  const std::size_t size = start.size();
  support::Lanes<double> q;
  support::Lanes<double> g;
  const auto in_lanes = [&](std::span<const double> points, std::span<double> values,
                            std::span<double> gradients) {
    if (q.size() == 0) q = g = {size, support::round_up(values.size(), support::kLaneMultiple)};
    for (std::size_t i = 0; i < points.size(); ++i) q[i % size][i / size] = points[i];
    potential.gradient(q, g);
    for (std::size_t i = 0; i < points.size(); ++i) gradients[i] = -g[i % size][i / size];
  };
  return final_positions(settings, start, in_lanes);
}

std::string sample_to_file(const NamedPotential& named, const Settings& settings) {
  const models::Potential potential = make_potential(named);
  std::optional<support::AtomicFile> file;
  if (!settings.out.empty() && settings.out != "-") file.emplace(settings.out);
  const auto positions = sample_potential(
      potential,
      named.start.size() == 1 ? std::vector(potential.dimension, named.start[0]) : named.start,
      density::sample_settings(settings));
  std::string csv;
  for (std::size_t i = 1; i <= potential.dimension; ++i)
    csv += fmt::format("q{}{}", i, i < potential.dimension ? ',' : '\n');
  for (const std::vector<double>& position : positions)
    csv += fmt::format("{}\n", fmt::join(position, ","));
  if (!file) return csv;
  file->write(csv);
  file->commit();
  return summarise(positions);
}

}  // namespace hfhr::study
