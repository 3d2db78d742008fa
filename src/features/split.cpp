#include "features/split.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <random>

#include "support/machine.hpp"
#include "support/wording.hpp"
#include "table/words.hpp"

// Within this file a row is a position in Problem::rows.
namespace hfhr::features {
namespace {

using namespace table;

using Indices = std::vector<std::size_t>;

constexpr std::size_t kFewestTrainingRows = 2;
constexpr std::size_t kTargetBands = 10;

// std::shuffle differs between standard libraries, and a seed must name one split everywhere.
template <typename Item>
void shuffle(std::vector<Item>& items, std::mt19937_64& random) {
  for (std::size_t left = items.size(); left > 1; --left) {
    std::swap(items[left - 1], items[random() % left]);
  }
}

std::size_t class_of(const Problem& problem, std::size_t row) {
  return problem.response.classifies() ? static_cast<std::size_t>(problem.targets[row]) : 0;
}

Indices class_sizes(const Problem& problem) {
  Indices sizes(std::max<std::size_t>(1, problem.response.classes.size()));
  for (std::size_t row = 0; row < problem.rows.size(); ++row) ++sizes[class_of(problem, row)];
  return sizes;
}

/// Rows by class, or by band of the target, and at random within each: evenly spaced picks from
/// this order are a stratified sample.
Indices stratified_order(const Problem& problem, std::mt19937_64& random) {
  const std::size_t count = problem.rows.size();
  std::vector<double> edges;
  if (!problem.response.classifies()) {
    std::vector<double> sorted = problem.targets;
    std::ranges::sort(sorted);
    const std::size_t bands = std::min(kTargetBands, count / kTargetBands);
    for (std::size_t band = 1; band < bands; ++band) edges.push_back(sorted[band * count / bands]);
  }
  std::vector<Indices> strata(std::max(problem.response.classes.size(), edges.size() + 1));
  for (std::size_t row = 0; row < count; ++row) {
    const auto band = std::ranges::upper_bound(edges, problem.targets[row]) - edges.begin();
    strata[class_of(problem, row) + static_cast<std::size_t>(band)].push_back(row);
  }
  Indices order;
  order.reserve(count);
  for (Indices& stratum : strata) {
    shuffle(stratum, random);
    order.insert(order.end(), stratum.begin(), stratum.end());
  }
  return order;
}

struct Group {
  Indices rows;
  std::map<std::size_t, std::size_t> class_sizes;
};

std::vector<Group> shuffled_groups(const Problem& problem, std::mt19937_64& random) {
  std::vector<Group> groups(std::ranges::max(problem.groups) + 1);
  for (std::size_t row = 0; row < problem.rows.size(); ++row) {
    groups[problem.groups[row]].rows.push_back(row);
    ++groups[problem.groups[row]].class_sizes[class_of(problem, row)];
  }
  std::erase_if(groups, [](const Group& group) { return group.rows.empty(); });
  shuffle(groups, random);
  return groups;
}

/// A row with its copies, listed at the first of them.
std::vector<Indices> with_copies(const Problem& problem) {
  std::vector<Indices> sets(problem.rows.size());
  for (std::size_t row = 0; row < sets.size(); ++row)
    sets[problem.groups.empty() ? row : problem.groups[row]].push_back(row);
  return sets;
}

bool is_split_by_groups(const Problem& problem) {
  return !problem.groups.empty() && !problem.groups_are_copies;
}

/// Marks held-out rows with 1.
Indices hold_out_rows(const Problem& problem, double fraction, std::mt19937_64& random) {
  const std::size_t count = problem.rows.size();
  Indices held(count);
  if (count <= kFewestTrainingRows) return held;
  const auto rounded = static_cast<std::size_t>(std::round(fraction * static_cast<double>(count)));
  const std::size_t wanted = std::clamp<std::size_t>(rounded, 1, count - kFewestTrainingRows);
  const Indices order = stratified_order(problem, random);
  Indices left = class_sizes(problem);
  std::size_t taken = 0;
  const std::vector<Indices> sets = with_copies(problem);
  const auto take = [&](std::size_t row) {
    const std::size_t size = sets[row].size();
    if (held[row] == 1 || left[class_of(problem, row)] <= size ||
        taken + size + kFewestTrainingRows > count)
      return;
    left[class_of(problem, row)] -= size;
    for (const std::size_t copy : sets[row]) held[copy] = 1;
    taken += size;
  };
  for (std::size_t i = 0; i < count; ++i) {
    if (taken < ((i + 1) * wanted + count / 2) / count) take(order[i]);
  }
  for (std::size_t i = 0; i < count && taken < wanted; ++i) take(order[i]);
  return held;
}

/// Takes each group that brings the classes nearer to their share.
Indices hold_out_groups(const Problem& problem, double fraction, std::mt19937_64& random) {
  const Indices sizes = class_sizes(problem);
  Indices taken(sizes.size());
  Indices held(problem.rows.size());
  std::size_t training = held.size();
  const auto cost = [&](const Group& group) {
    double change = 0;
    for (const auto& [label, rows] : group.class_sizes) {
      if (taken[label] + rows == sizes[label]) return HUGE_VAL;
      const auto size = static_cast<double>(sizes[label]);
      const double excess = static_cast<double>(taken[label]) - fraction * size;
      change += static_cast<double>(rows) * (2 * excess + static_cast<double>(rows)) / size;
    }
    return training - group.rows.size() < kFewestTrainingRows ? HUGE_VAL : change;
  };
  const auto take = [&](const Group& group) {
    for (const auto& [label, rows] : group.class_sizes) taken[label] += rows;
    for (const std::size_t row : group.rows) held[row] = 1;
    training -= group.rows.size();
  };
  const std::vector<Group> groups = shuffled_groups(problem, random);
  for (const Group& group : groups) {
    if (cost(group) < 0) take(group);
  }
  if (training == held.size()) {
    const Group& least_bad = *std::ranges::min_element(groups, {}, cost);
    if (std::isfinite(cost(least_bad))) take(least_bad);
  }
  return held;
}

Indices fold_rows(const Problem& problem, std::size_t folds, std::mt19937_64& random) {
  const Indices order = stratified_order(problem, random);
  Indices fold_of(order.size());
  const std::vector<Indices> sets = with_copies(problem);
  Indices sizes(folds);
  for (const std::size_t row : order) {
    const auto smallest = std::ranges::min_element(sizes);
    *smallest += sets[row].size();
    for (const std::size_t copy : sets[row])
      fold_of[copy] = static_cast<std::size_t>(smallest - sizes.begin());
  }
  if (std::ranges::min(sizes) == 0)
    throw input_error("`--folds` {} needs as many rows that are no copies. Use fewer.", folds);
  return fold_of;
}

/// Largest first, each group joins the fold that has least of its classes.
Indices fold_groups(const Problem& problem, std::size_t folds, std::mt19937_64& random) {
  std::vector<Group> groups = shuffled_groups(problem, random);
  if (groups.size() < folds) {
    throw input_error("`--folds` {} needs as many groups, and `--group` gives {}. Use fewer.",
                      folds, groups.size());
  }
  std::ranges::stable_sort(groups, std::greater(), [](const Group& g) { return g.rows.size(); });
  const Indices sizes = class_sizes(problem);
  std::vector<Indices> taken(folds, Indices(sizes.size()));
  Indices fold_sizes(folds);
  Indices fold_of(problem.rows.size());
  for (const Group& group : groups) {
    std::size_t best = 0;
    std::pair<double, std::size_t> least(HUGE_VAL, 0);
    for (std::size_t fold = 0; fold < folds; ++fold) {
      std::pair<double, std::size_t> load(0, fold_sizes[fold]);
      for (const auto& [label, rows] : group.class_sizes) {
        load.first +=
            static_cast<double>(rows * taken[fold][label]) / static_cast<double>(sizes[label]);
      }
      if (load < least) {
        least = load;
        best = fold;
      }
    }
    for (const auto& [label, rows] : group.class_sizes) taken[best][label] += rows;
    for (const std::size_t row : group.rows) fold_of[row] = best;
    fold_sizes[best] += group.rows.size();
  }
  return fold_of;
}

/// Each row's part, from 0, where a part ends near each of the `shares` of the rows. Rows of one
/// time stay together.
Indices parts_in_time(const Problem& problem, const std::vector<double>& shares) {
  std::vector<double> sorted = problem.times;
  std::ranges::sort(sorted);
  std::vector<double> starts;
  for (const double share : shares) {
    const auto after = std::ranges::upper_bound(
        sorted, starts.empty() ? sorted[kFewestTrainingRows - 1] : starts.back());
    if (after == sorted.end()) {
      throw input_error(
          "`--time` has too few different values to hold out the latest rows. Lower `--folds`, or "
          "give `--test-fraction 0`.");
    }
    const auto place =
        static_cast<std::size_t>(std::round(share * static_cast<double>(sorted.size())));
    starts.push_back(std::max(*after, sorted[std::min(place, sorted.size() - 1)]));
  }
  Indices parts;
  parts.reserve(sorted.size());
  for (const double time : problem.times)
    parts.push_back(
        static_cast<std::size_t>(std::ranges::upper_bound(starts, time) - starts.begin()));
  return parts;
}

/// The later half of the rows is cut into the folds, and each is forecast from all rows before it.
std::vector<Split> roll_forward(const Problem& problem, std::size_t folds) {
  std::vector<double> shares(folds);
  for (std::size_t fold = 0; fold < folds; ++fold)
    shares[fold] = static_cast<double>(folds + fold) / static_cast<double>(2 * folds);
  const Indices parts = parts_in_time(problem, shares);
  std::vector<Split> splits(folds);
  for (std::size_t row = 0; row < parts.size(); ++row) {
    if (parts[row] > 0) splits[parts[row] - 1].test.push_back(problem.rows[row]);
    for (std::size_t fold = parts[row]; fold < folds; ++fold)
      splits[fold].train.push_back(problem.rows[row]);
  }
  return splits;
}

Split split_off(const Problem& problem, const Indices& parts, std::size_t held_part) {
  Split split;
  for (std::size_t row = 0; row < parts.size(); ++row) {
    (parts[row] == held_part ? split.test : split.train).push_back(problem.rows[row]);
  }
  return split;
}

}  // namespace

Split hold_out(const Problem& problem, double test_fraction, std::uint64_t seed) {
  if (!(test_fraction >= 0 && test_fraction < 1)) {
    throw input_error("`--test-fraction` must be at least 0 and below 1, not {}.", test_fraction);
  }
  if (test_fraction == 0) return {problem.rows, {}};
  if (!problem.times.empty())
    return split_off(problem, parts_in_time(problem, {1 - test_fraction}), 1);
  std::mt19937_64 random(seed);
  const bool grouped = is_split_by_groups(problem);
  Split split = split_off(problem,
                          grouped ? hold_out_groups(problem, test_fraction, random)
                                  : hold_out_rows(problem, test_fraction, random),
                          1);
  if (split.test.empty()) {
    throw input_error(
        "no {} can be held out and still leave enough to train on. Give `--test-fraction 0`{}.",
        grouped ? "group" : "row", grouped ? ", or another `--group`" : "");
  }
  return split;
}

std::vector<Split> make_folds(const Problem& problem, std::size_t folds, std::uint64_t seed) {
  const std::size_t count = problem.rows.size();
  if (folds < 2 || folds > count) {
    throw input_error("`--folds` must be from 2 to the number of rows, {}, not {}.", count, folds);
  }
  support::require_memory(
      static_cast<double>(folds) * static_cast<double>(count) * sizeof(std::size_t),
      count_of(folds, "fold"), "Lower `--folds`.");
  if (!problem.times.empty()) return roll_forward(problem, folds);
  std::mt19937_64 random(seed);
  const Indices fold_of = is_split_by_groups(problem) ? fold_groups(problem, folds, random)
                                                      : fold_rows(problem, folds, random);
  std::vector<Split> splits;
  splits.reserve(folds);
  for (std::size_t fold = 0; fold < folds; ++fold)
    splits.push_back(split_off(problem, fold_of, fold));
  return splits;
}

}  // namespace hfhr::features
