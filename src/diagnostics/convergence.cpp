#include "diagnostics/convergence.hpp"

#include <algorithm>
#include <numeric>
#include <span>

#include "support/normal.hpp"
#include "support/statistics.hpp"

namespace hfhr::diagnostics {
namespace {

// Each chain's first and last half as series of their own, one after the other.
struct Halves {
  std::vector<double> values;
  std::size_t length;

  std::size_t count() const { return values.size() / length; }
  std::span<const double> series(std::size_t i) const { return {&values[i * length], length}; }

  template <class Function>
  Halves mapped(Function function) const {
    Halves result = *this;
    for (double& value : result.values) value = function(value);
    return result;
  }
};

Halves split(const std::vector<double>& values, std::size_t chains) {
  const std::size_t draws = values.size() / chains;
  Halves halves{{}, draws / 2};
  for (std::size_t chain = 0; chain < chains; ++chain) {
    for (const std::size_t first : {std::size_t{0}, draws - halves.length}) {
      for (std::size_t i = 0; i < halves.length; ++i)
        halves.values.push_back(values[(first + i) * chains + chain]);
    }
  }
  return halves;
}

Halves normal_scores(const Halves& halves) {
  const auto count = static_cast<double>(halves.values.size());
  return Halves{support::ranks_of(halves.values), halves.length}.mapped(
      [&](double rank) { return support::normal_quantile((rank - 0.375) / (count + 0.25)); });
}

struct Variances {
  explicit Variances(const Halves& halves) {
    for (std::size_t i = 0; i < halves.count(); ++i) {
      means.push_back(support::mean(halves.series(i)));
      within += support::variance(halves.series(i)) / static_cast<double>(halves.count());
    }
    pooled = within * (1 - 1 / static_cast<double>(halves.length)) + support::variance(means);
  }

  std::vector<double> means;
  double within = 0;
  double pooled = 0;
};

double r_hat(const Halves& halves) {
  const Variances variances(halves);
  return std::sqrt(variances.pooled / variances.within);
}

// Geyer's initial monotone sequence: pairs of autocorrelations count while they stay positive.
double effective_size(const Halves& halves) {
  const Variances variances(halves);
  const auto total = static_cast<double>(halves.values.size());
  if (!(variances.pooled > 0)) return total;
  const auto correlation = [&](std::size_t lag) {
    if (lag == 0) return 1.0;
    double sum = 0;
    for (std::size_t i = 0; i < halves.count(); ++i) {
      const std::span<const double> series = halves.series(i);
      const double centre = variances.means[i];
      for (std::size_t t = lag; t < halves.length; ++t)
        sum += (series[t] - centre) * (series[t - lag] - centre);
    }
    return 1 - (variances.within - sum / total) / variances.pooled;
  };
  double time = -1;
  double least_pair = HUGE_VAL;
  for (std::size_t lag = 0;; lag += 2) {
    const double even = correlation(lag);
    const double pair = even + correlation(lag + 1);
    // Without the first pair, short chains would seem independent however far apart they were.
    if (pair <= 0 || (lag > 0 && lag + 4 >= halves.length)) {
      if (even > 0 || pair >= 0) time += even;
      break;
    }
    least_pair = std::min(least_pair, pair);
    time += 2 * least_pair;
  }
  return total / std::max(time, 1 / std::log10(total));
}

}  // namespace

Convergence convergence_of(const std::vector<double>& values, std::size_t chains) {
  if (values.size() < 4 * chains || std::ranges::min(values) == std::ranges::max(values)) return {};
  const Halves halves = split(values, chains);
  const Halves bulk = normal_scores(halves);
  const double median = support::sample_quantile(halves.values, 0.5);
  const Halves folded =
      normal_scores(halves.mapped([&](double value) { return std::abs(value - median); }));
  const auto tail_size = [&](double level) {
    const double edge = support::sample_quantile(values, level);
    return effective_size(halves.mapped([&](double value) { return value <= edge ? 1.0 : 0.0; }));
  };
  return {std::fmax(r_hat(bulk), r_hat(folded)), effective_size(bulk),
          std::min(tail_size(0.05), tail_size(0.95))};
}

}  // namespace hfhr::diagnostics
