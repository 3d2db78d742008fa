#include "features/scans.hpp"

#include <algorithm>
#include <complex>
#include <numbers>

#include "features/ridge.hpp"
#include "support/normal.hpp"
#include "support/statistics.hpp"

namespace hfhr::features {
namespace {

constexpr std::size_t kMostRowsOfAScan = 5000;

std::vector<double> what_a_ridge_leaves(const models::Rows& rows,
                                        const std::vector<double>& target) {
  return Ridge(rows, target).residuals(target);
}

struct Peak {
  /// Its power over that of the frequencies around it.
  double height = 0;
  Sinusoid cycle;
};

// Neighbouring errors that go together make a spectrum uneven, so a peak is judged by its
// surroundings.
Peak highest_peak(const std::vector<double>& x, const std::vector<double>& errors) {
  constexpr std::size_t kBins = 1024;
  // Frequencies for each further period over the range.
  constexpr std::size_t kFine = 8;
  constexpr std::size_t kFewestPeriods = 4;
  constexpr std::size_t kPeriodsAround = 20;
  const auto [least, most] = std::ranges::minmax(x);
  std::vector<double> sums(kBins + 1);
  for (std::size_t i = 0; i < x.size() && most > least; ++i)
    sums[static_cast<std::size_t>(std::round(kBins * (x[i] - least) / (most - least)))] +=
        errors[i];
  // Any faster, and values on a grid could not tell a cycle from a slower one.
  const std::size_t periods =
      std::min<std::size_t>(80, (sums.size() - std::ranges::count(sums, 0)) / 3);
  if (periods < 2 * kFewestPeriods) return {};
  std::vector<std::complex<double>> spectrum(kFine * periods);
  std::vector<double> powers(spectrum.size());
  const auto turn_of = [](std::size_t k) {
    return 2 * std::numbers::pi * static_cast<double>(k) / kFine;
  };
  for (std::size_t k = 0; k < spectrum.size(); ++k) {
    // Goertzel's recursion.
    const std::complex<double> step = std::polar(1.0, -turn_of(k) / kBins);
    double last = 0;
    double before = 0;
    for (auto sum = sums.rbegin(); sum != sums.rend(); ++sum)
      before = std::exchange(last, *sum + 2 * step.real() * last - before);
    powers[k] = std::norm(spectrum[k] = last - std::conj(step) * before);
  }
  const auto top = std::max_element(powers.begin() + kFine * kFewestPeriods, powers.end());
  const auto k = static_cast<std::size_t>(top - powers.begin());
  const std::size_t reach = std::min(k, kFine * kPeriodsAround);
  const double usual =
      support::sample_quantile(
          {&powers[k - reach], powers.data() + std::min(powers.size(), k + reach)}, 0.5) /
      std::numbers::ln2;
  const double frequency = turn_of(k) / (most - least);
  return {
      *top / std::max(usual, std::inner_product(errors.begin(), errors.end(), errors.begin(), 0.0)),
      {0, frequency,
       std::remainder(std::arg(spectrum[k]) + std::numbers::pi / 2 - frequency * least,
                      2 * std::numbers::pi),
       2 * std::abs(spectrum[k]) / static_cast<double>(x.size())}};
}

// Rows by their value, each with the normal score of its error.
using Scored = std::vector<std::pair<double, double>>;

// The stretch that differs most from those of its own size on both sides, in standard errors. Wider
// ones are within reach of the usual curves.
std::pair<double, std::span<Scored::value_type>> sharpest_stretch(Scored& rows) {
  std::vector<double> sums{0};
  for (const auto& row : rows) sums.push_back(sums.back() + row.second);
  const auto splits_a_tie = [&](std::size_t i) { return rows[i - 1].first == rows[i].first; };
  // Rows that share a value may share an error too, so a bump must span several values.
  constexpr std::size_t kFewestSteps = 4;
  std::vector<std::size_t> steps{0};
  for (std::size_t i = 1; i < rows.size(); ++i)
    steps.push_back(steps.back() + (splits_a_tie(i) ? 0 : 1));
  std::pair<double, std::span<Scored::value_type>> best;
  for (std::size_t size = 8; size <= rows.size() / 16; size += size / 4) {
    for (std::size_t first = size; first + 2 * size <= rows.size(); ++first) {
      const auto sum_from = [&](std::size_t i) { return sums[i + size] - sums[i]; };
      const double left = sum_from(first) - sum_from(first - size);
      const double right = sum_from(first) - sum_from(first + size);
      const double contrast = std::abs(left + right) / std::sqrt(6 * static_cast<double>(size));
      if (contrast > best.first && left * right > 0 && !splits_a_tie(first) &&
          !splits_a_tie(first + size) && steps[first + size - 1] >= steps[first] + kFewestSteps)
        best = {contrast, std::span(rows).subspan(first, size)};
    }
  }
  return best;
}

}  // namespace

std::vector<Sinusoid> find_cycles(const models::Rows& rows, const std::vector<std::size_t>& inputs,
                                  std::size_t most) {
  // Noise gives such a peak about once in a million columns.
  constexpr double kBeyondChance = 20;
  const models::Rows some = rows.select(support::scattered(rows.size(), kMostRowsOfAScan));
  std::vector<double> target(some.size());
  std::ranges::transform(some.y, target.begin(), &models::Target::value);
  std::vector<Sinusoid> cycles;
  std::vector<double> x(some.size());
  const auto read = [&](std::size_t input) {
    for (std::size_t row = 0; row < x.size(); ++row) x[row] = some.inputs(row, 1).x[inputs[input]];
  };
  while (cycles.size() < most) {
    const std::vector<double> errors = what_a_ridge_leaves(some, target);
    Peak best;
    for (std::size_t input = 0; input < inputs.size(); ++input) {
      read(input);
      Peak peak = highest_peak(x, errors);
      peak.cycle.input = input;
      if (peak.height > best.height) best = peak;
    }
    if (!(best.height > kBeyondChance)) break;
    const Sinusoid& cycle = cycles.emplace_back(best.cycle);
    read(cycle.input);
    for (std::size_t row = 0; row < x.size(); ++row)
      target[row] -= cycle.amplitude * std::sin(cycle.frequency * x[row] + cycle.phase);
  }
  return cycles;
}

void add_bumps(const table::Table& table, const Dataset& train, Encoding& encoding) {
  // Noise does not reach this in a million columns.
  constexpr double kBeyondChance = 7;
  constexpr std::size_t kMostBumps = 3;
  // The rows of a group share their error, so each group would be a bump.
  if (std::ranges::any_of(encoding.columns, &ColumnEncoder::is_group)) return;
  const Dataset some = train.some(kMostRowsOfAScan);
  std::vector<double> scores(some.size());
  std::ranges::transform(some.observed, scores.begin(),
                         [&](double y) { return encoding.response.shape.latent_of(y); });
  scores = support::ranks_of(what_a_ridge_leaves(some, scores));
  for (double& score : scores)
    score = support::normal_quantile(score / static_cast<double>(some.size() + 1));

  for (Encoder& column : encoding.columns) {
    if (column->kind() != kNumberKind.name || encoding.directions.contains(column->name)) continue;
    const std::vector<double> values =
        column->values_in({table, table.find_column(column->name, "")}, some.rows);
    Scored rows;
    for (std::size_t i = 0; i < values.size(); ++i) {
      if (!std::isnan(values[i])) rows.emplace_back(values[i], scores[i]);
    }
    std::ranges::stable_sort(rows, {}, &Scored::value_type::first);
    for (std::size_t bumps = 0; bumps < kMostBumps; ++bumps) {
      const auto [contrast, stretch] = sharpest_stretch(rows);
      if (!(contrast > kBeyondChance)) break;
      const auto* const first = stretch.data();
      const support::Curve bump{
          {first[-1].first, first->first, stretch.back().first, first[stretch.size()].first},
          {0, 1, 1, 0}};
      column = column->with_curve(bump);
      double mean = 0;
      for (const auto& row : stretch) mean += row.second / static_cast<double>(stretch.size());
      for (auto& row : stretch) row.second -= mean;
    }
  }
}

}  // namespace hfhr::features
