#include "checks/scan.hpp"

#include <algorithm>
#include <numbers>
#include <numeric>

#include "support/normal.hpp"
#include "support/special.hpp"
#include "support/text.hpp"

namespace hfhr::checks {
namespace {

using prediction::Prediction;

constexpr std::array kTails{0.25, 0.1, 0.03, 0.01, 0.002};
constexpr std::array kIntervals{0.5, 0.9};
constexpr std::size_t kMostScannedClasses = 20;

// The seen share and the chance of each event, in the order of `events_of`.
void add_terms(const Prediction& row, std::size_t landmarks, std::vector<double>& terms) {
  const auto add = [&](double seen, double chance) {
    terms.insert(terms.end(), {row.weight * seen, row.weight * chance});
  };
  const auto below = [&](double level) {
    return std::clamp((level - row.below) / std::max(1e-12, row.cumulative - row.below), 0.0, 1.0);
  };
  terms.push_back(row.weight);
  for (std::size_t k = 0; k < std::min(row.probabilities.size(), kMostScannedClasses); ++k)
    add(row.observed == static_cast<double>(k) ? 1 : 0, row.probabilities[k]);
  if (!row.probabilities.empty()) return;
  for (const double tail : kTails) {
    add(below(tail), tail);
    add(1 - below(1 - tail), tail);
  }
  for (const double inside : kIntervals)
    add(below((1 - inside) / 2) + 1 - below((1 + inside) / 2), 1 - inside);
  for (const double chance : std::span(row.chances).last(landmarks))
    add(1 - below(1 - chance + 1e-7), chance);
}

std::vector<Event> events_of(const std::vector<std::string>& classes,
                             const std::vector<double>& landmarks) {
  std::vector<Event> events;
  for (std::size_t k = 0; k < std::min(classes.size(), kMostScannedClasses); ++k)
    events.push_back({Event::kOfAClass, say("are of the class {}", table::quote(classes[k]))});
  if (!classes.empty()) return events;
  for (const double tail : kTails) {
    events.push_back({Event::kBeyondAQuantile, say("lie below their {:g}% quantile", 100 * tail)});
    events.push_back({Event::kBeyondAQuantile,
                      say("lie above their {:g}% quantile", 100 - 100 * tail), tail <= 0.01});
  }
  for (const double inside : kIntervals)
    events.push_back(
        {Event::kBeyondAQuantile, say("lie outside their {:g}% interval", 100 * inside)});
  for (const double& value : landmarks)
    events.push_back({Event::kAboveAValue, say("lie above {}", support::readable(value)),
                      &value > landmarks.data() + 1});
  return events;
}

// As ranges of `sorted`. None parts a tie.
std::vector<std::pair<std::size_t, std::size_t>> sets_of(const std::vector<double>& sorted,
                                                         Sets sets) {
  const std::size_t count = sorted.size();
  std::vector<std::pair<std::size_t, std::size_t>> ranges;
  const auto add = [&](std::size_t first, std::size_t last) {
    const std::pair<std::size_t, std::size_t> range(
        std::ranges::lower_bound(sorted, sorted[first]) - sorted.begin(),
        std::ranges::upper_bound(sorted, sorted[last]) - sorted.begin());
    if (range.second - range.first < count && (ranges.empty() || ranges.back() != range))
      ranges.push_back(range);
  };
  if (sets == Sets::kAll) ranges.emplace_back(0, count);
  for (std::size_t i = 0; sets == Sets::kLevels && i < count; ++i) add(i, i);
  for (std::size_t size = 3; sets == Sets::kLatest && size < count / 8; size += 1 + size / 3)
    add(count - size, count - 1);
  for (std::size_t size = std::max<std::size_t>(4, count / 1024);
       sets == Sets::kStretches && size < count; size *= 2) {
    for (std::size_t first = 0; first + size < count; first += size / 2)
      add(first, first + size - 1);
    add(count - size, count - 1);
  }
  return ranges;
}

}  // namespace

std::vector<double> errors_of(std::span<const Prediction> rows) {
  std::vector<double> errors(rows.size());
  std::ranges::transform(rows, errors.begin(), [](const Prediction& row) {
    return row.probabilities.empty() ? row.below + row.cumulative
                                     : (row.observed == 0 ? 1 : 0) - row.probabilities[0];
  });
  return errors;
}

Scan::Scan(std::span<const Prediction> rows, const std::vector<std::string>& classes,
           const std::vector<double>& landmarks, const std::vector<std::size_t>& units,
           double train_rows)
    : events_(events_of(classes, landmarks)),
      width_(1 + 2 * events_.size()),
      errors_(errors_of(rows)),
      train_rows_(train_rows) {
  for (const Prediction& row : rows) add_terms(row, landmarks.size(), terms_);
  for (std::size_t event = 0; event < events_.size(); ++event) {
    double squares = 0;
    double sum = 0;
    for (const double* row = terms_.data(); row < terms_.data() + terms_.size(); row += width_) {
      squares += row[0] * (row[1 + 2 * event] + row[2 + 2 * event]);
      sum += row[1 + 2 * event] + row[2 + 2 * event];
    }
    unit_weights_.push_back(squares / sum);
  }
  if (units.empty()) return;
  const auto count = static_cast<double>(rows.size());
  unit_rows_ = count / static_cast<double>(support::count_distinct(units));
  design_effect_ = support::design_effect(errors_, units);
}

double Scan::evidence_in(std::span<const double> sums, double rows, std::size_t event,
                         Tolerance tolerance, double needed) const {
  double seen = sums[1 + 2 * event] / sums[0];
  double expected = sums[2 + 2 * event] / sums[0];
  const Event::Kind kind = events_[event].kind;
  // Intervals that are too wide mislead nobody, and a tail that is a little too long hardly does.
  if (kind == Event::kBeyondAQuantile && seen < expected) return 0;
  if (kind == Event::kAboveAValue && (seen < expected) == (expected < 0.5))
    tolerance.share = std::max(tolerance.share, kLimits.least_shortfall);
  const double shared = 1 + (design_effect_ - 1) * std::min(1.0, rows / unit_rows_);
  const double count = 1 / (shared * unit_weights_[event] / sums[0] + 1 / train_rows_);
  const double gap = std::abs(seen - expected);
  if (!(gap > tolerance.share && count * gap > 1 &&
        count * gap * gap > needed * expected * (1 - expected)))
    return 0;
  if (seen < expected) std::tie(seen, expected) = std::pair(1 - seen, 1 - expected);
  const double z = support::normal_quantile(std::clamp(expected, 1e-6, 1 - 1e-6));
  const double moved =
      (kind == Event::kOfAClass || z > 0 ? z : z / tolerance.spread) + tolerance.shift;
  const double tolerated = std::erfc(-moved / std::numbers::sqrt2) / 2;
  if (!(count * std::pow(std::max(0.0, seen - tolerated), 2) >
        needed * tolerated * (1 - tolerated)))
    return 0;
  // The binomial tail. Unequal chances and parts of rows only make it safer (Hoeffding).
  const double chance = support::beta_cdf(count * seen, count * (1 - seen) + 1, tolerated);
  return chance > 0 ? -std::log(chance) : 1e3 + count * gap;
}

std::optional<Misfit> Scan::along(const std::vector<double>& values, Sets sets, Tolerance tolerance,
                                  double level) const {
  std::vector<double> sorted = values;
  std::ranges::replace_if(
      sorted, [](double value) { return std::isnan(value); }, HUGE_VAL);
  std::vector<std::size_t> order(values.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](std::size_t i) { return sorted[i]; });
  std::ranges::sort(sorted);
  std::vector<double> running(width_ * (order.size() + 1));
  for (std::size_t i = 0; i < order.size(); ++i)
    std::transform(&terms_[order[i] * width_], &terms_[order[i] * width_] + width_,
                   &running[i * width_], &running[(i + 1) * width_], std::plus());

  // Each set takes a share of the level: by its size, so that the many small ones leave some over.
  // The events overlap so much that they count as half their number.
  const auto ranges = sets_of(sorted, sets);
  const auto share_of = [&](const auto& range) {
    return sets == Sets::kLatest ? 1 : static_cast<double>(range.second - range.first);
  };
  double tests = 0;
  for (const auto& range : ranges)
    tests += share_of(range) * static_cast<double>(events_.size()) / 2;
  std::optional<Misfit> best;
  std::pair<std::size_t, std::size_t> found;
  std::vector<double> sums(width_);
  for (const auto& range : ranges) {
    for (std::size_t i = 0; i < width_; ++i)
      sums[i] = running[range.second * width_ + i] - running[range.first * width_ + i];
    const auto rows = static_cast<double>(range.second - range.first);
    const double needed = std::log(tests / share_of(range) / level);
    for (std::size_t event = 0; event < events_.size(); ++event) {
      const double evidence = evidence_in(sums, rows, event, tolerance, needed) - needed;
      if (!(evidence > (best ? best->evidence : 0))) continue;
      const Tolerance gross{tolerance.shift + kLimits.gross_shift, tolerance.spread,
                            0.15 + tolerance.share};
      best = {events_[event],
              {},
              sums[1 + 2 * event] / sums[0],
              sums[2 + 2 * event] / sums[0],
              evidence,
              evidence_in(sums, rows, event, gross, needed) > needed};
      found = range;
    }
  }
  if (best) best->rows.assign(order.data() + found.first, order.data() + found.second);
  return best;
}

bool Scan::has_trend_along(std::vector<double> values, double tolerated, double level) const {
  std::ranges::replace_if(
      values, [](double value) { return std::isnan(value); }, 0);
  const double correlation = std::abs(support::correlation(support::ranks_of(values), errors_));
  return (correlation - tolerated) * std::sqrt(values.size()) >
         -support::normal_quantile(level / 2);
}

}  // namespace hfhr::checks
