#include "features/associations.hpp"

#include <algorithm>
#include <cmath>

#include "support/statistics.hpp"

namespace hfhr::features {
namespace {

constexpr std::size_t kMostScannedRows = 20'000;

// An upper bound on the log of the chance that `marked` or more of all marked rows fall among a
// given share of the rows (Chernoff).
double log_chance(double marked, double all_marked, double share) {
  const double seen = marked / all_marked;
  if (seen <= share) return 0;
  const double rest = seen < 1 ? (all_marked - marked) * std::log((1 - share) / (1 - seen)) : 0;
  return marked * std::log(share / seen) + rest;
}

// Tries every stretch of a column that holds all marked rows, or a half or a quarter of them, and
// so on. A stretch takes whole ties, so a level counts as one whatever its code.
void scan_stretches(const std::vector<double>& values, const std::vector<bool>& is_marked,
                    double& best,
                    const std::function<void(std::size_t, std::size_t, std::size_t)>& improve) {
  std::vector<std::pair<double, std::size_t>> sorted;
  for (std::size_t i = 0; i < values.size(); ++i)
    sorted.emplace_back(std::isnan(values[i]) ? HUGE_VAL : values[i], i);
  std::ranges::sort(sorted);
  std::vector<std::pair<double, std::size_t>> marked = sorted;
  std::erase_if(marked, [&](const auto& one) { return !is_marked[one.second]; });
  const auto count_within = [](const auto& all, double low, double high) {
    return static_cast<std::size_t>(
        std::ranges::upper_bound(all, std::pair(high, SIZE_MAX)) -
        std::ranges::lower_bound(all, std::pair<double, std::size_t>(low, 0)));
  };
  for (std::size_t length = marked.size(); length > 0; length /= 2) {
    for (std::size_t first = 0; first + length <= marked.size(); first += 1 + length / 16) {
      const double low = marked[first].first;
      const double high = marked[first + length - 1].first;
      const std::size_t inside = count_within(marked, low, high);
      const std::size_t rows = count_within(sorted, low, high);
      // A stretch that was chosen to end at a marked row has that one for free.
      const auto free = static_cast<double>(low < high ? 2 : 1);
      const double chance =
          log_chance(static_cast<double>(inside) - free, static_cast<double>(marked.size()) - free,
                     static_cast<double>(rows) / static_cast<double>(sorted.size()));
      if (!(chance < best)) continue;
      best = chance;
      improve(inside, rows, marked[first].second);
    }
  }
}

}  // namespace

std::optional<Gathering> find_gathering(const table::Table& table,
                                        const std::vector<Encoder>& columns, const RowList& rows,
                                        const std::vector<bool>& is_marked) {
  RowList some;
  std::vector<bool> marks;
  for (const std::size_t i : support::scattered(rows.size(), kMostScannedRows)) {
    some.push_back(rows[i]);
    marks.push_back(is_marked[i]);
  }
  const auto count = static_cast<double>(std::ranges::count(marks, true));
  if (count < 2) return std::nullopt;
  // One table in a hundred may show a gathering by chance, over all columns and stretches.
  double best = std::log(0.01 / count / static_cast<double>(table.names().size()));
  std::optional<Gathering> found;
  for (const Encoder& column : columns) {
    if (!column || column->is_of_other_inputs) continue;
    scan_stretches(column->values_in({table, table.find_column(column->name, "")}, some), marks,
                   best, [&](std::size_t marked, std::size_t size, std::size_t example) {
                     found = {column->name, marked, size, some[example]};
                   });
  }
  return found;
}

bool clearly_differ(const std::vector<double>& values, const RowList& first,
                    const RowList& second) {
  const auto differ_in = [&](auto term) {
    std::vector<double> all(values.size());
    std::ranges::transform(values, all.begin(), term);
    const auto mean_at = [&](const RowList& positions) {
      double sum = 0;
      for (const std::size_t i : positions) sum += all[i];
      const double mean = sum / static_cast<double>(positions.size());
      for (const std::size_t i : positions) all[i] -= mean;
      return mean;
    };
    const double gap = mean_at(first) - mean_at(second);
    const double shares =
        1 / static_cast<double>(first.size()) + 1 / static_cast<double>(second.size());
    return gap * gap > 9 * shares * support::variance(all);
  };
  return differ_in([](double value) { return value; }) ||
         differ_in([](double value) { return std::abs(value); });
}

std::pair<double, double> rank_correlation(const std::vector<double>& x,
                                           const std::vector<double>& y) {
  std::vector<double> present;
  std::vector<double> others;
  for (std::size_t i = 0; i < x.size(); ++i) {
    if (std::isnan(x[i])) continue;
    present.push_back(x[i]);
    others.push_back(y[i]);
  }
  return {support::correlation(support::ranks_of(present), support::ranks_of(others)),
          present.size()};
}

bool go_together(const std::vector<double>& x, const std::vector<double>& y) {
  const auto [correlation, rows] = rank_correlation(x, y);
  return std::abs(correlation) > std::max(0.1, 3.3 / std::sqrt(rows));
}

}  // namespace hfhr::features
