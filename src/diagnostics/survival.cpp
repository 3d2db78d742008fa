#include "diagnostics/survival.hpp"

#include <algorithm>
#include <cmath>
#include <span>

#include "support/statistics.hpp"

namespace hfhr::diagnostics {
namespace {

using prediction::Prediction;

// A row that is censored below counts as an event at its limit, which is right from there on.
std::vector<double> kaplan_meier(std::span<Prediction> rows, const std::vector<double>& times) {
  std::ranges::sort(rows, {},
                    [](const Prediction& row) { return std::pair(row.observed, row.censoring); });
  double at_risk = 0;
  for (const Prediction& row : rows) at_risk += row.weight;
  std::vector<double> shares;
  double share = 1;
  auto next = rows.begin();
  for (const double time : times) {
    for (; next != rows.end() && next->observed <= time; at_risk -= next++->weight) {
      if (side_of(next->censoring) <= 0) share *= std::max(0.0, 1 - next->weight / at_risk);
    }
    if (next == rows.end() && share > 1e-9) break;
    shares.push_back(share);
  }
  return shares;
}

}  // namespace

std::vector<double> survival_times(const std::vector<double>& targets) {
  constexpr std::size_t kTimes = 40;
  const double first = support::sample_quantile(targets, 0);
  const double last = support::sample_quantile(targets, 0.98);
  std::vector<double> times(kTimes);
  for (std::size_t i = 0; i < kTimes; ++i)
    times[i] = std::lerp(first, last, static_cast<double>(i) / (kTimes - 1));
  return times;
}

Survival compare_survival(std::vector<Prediction> rows, const std::vector<double>& times) {
  constexpr std::size_t kFewestInAGroup = 15;
  std::erase_if(rows, [](const Prediction& row) { return std::isnan(row.observed); });
  std::ranges::stable_sort(rows, {},
                           [](const Prediction& row) { return support::mean(row.chances); });
  const std::size_t count = std::clamp<std::size_t>(rows.size() / kFewestInAGroup, 1, 3);
  Survival survival{times};
  for (std::size_t k = 0; k < count && !rows.empty(); ++k) {
    const std::size_t first = k * rows.size() / count;
    const std::span<Prediction> some(&rows[first], (k + 1) * rows.size() / count - first);
    std::vector<double> predicted(times.size());
    double total = 0;
    for (const Prediction& row : some) total += row.weight;
    for (const Prediction& row : some) {
      for (std::size_t i = 0; i < times.size(); ++i)
        predicted[i] += row.chances[i] * row.weight / total;
    }
    survival.groups.push_back({predicted, kaplan_meier(some, times)});
  }
  return survival;
}

}  // namespace hfhr::diagnostics
