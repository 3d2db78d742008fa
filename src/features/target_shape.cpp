#include "features/target_shape.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <set>
#include <span>

#include "features/associations.hpp"
#include "features/columns/scaling.hpp"
#include "features/warp.hpp"
#include "models/likelihoods/mixture.hpp"
#include "support/random.hpp"
#include "support/statistics.hpp"
#include "support/wording.hpp"
#include "table/words.hpp"

namespace hfhr::features {
namespace {

using models::TargetShape;

constexpr std::size_t kMostRowsForWarp = 3000;
constexpr std::size_t kFewestRowsForWarp = 12;

struct Tie {
  double value;
  double rows;
};

// Without the few values at either end that a wide gap parts from the rest. A long tail has no gap.
std::span<const double> without_strays(std::span<const double> sorted) {
  constexpr double kGap = 20;
  const std::size_t count = sorted.size();
  const std::size_t few = count < 10 ? 0 : (count + 19) / 20;
  const double median = sorted[count / 2];
  const double bulk = sorted[count - 1 - few] - sorted[few];
  const auto strays = [&](auto distance) {
    for (std::size_t i = few; i > 0 && bulk > 0; --i) {
      if (distance(i - 1) > kGap * std::max(bulk, distance(i))) return i;
    }
    return std::size_t{0};
  };
  const std::size_t below = strays([&](std::size_t i) { return median - sorted[i]; });
  const std::size_t above = strays([&](std::size_t i) { return sorted[count - 1 - i] - median; });
  return sorted.subspan(below, count - below - above);
}

std::vector<Tie> ties_of(std::span<const double> sorted) {
  std::vector<Tie> ties;
  for (const double value : sorted) {
    if (ties.empty() || ties.back().value != value) ties.push_back({value, 0});
    ++ties.back().rows;
  }
  return ties;
}

bool are_few(const std::vector<Tie>& ties, std::size_t most, double rows) {
  return ties.size() <= most && 4 * static_cast<double>(ties.size()) <= rows;
}

// A short scale, such as ratings in halves; or 0.
double coarse_step(const std::vector<Tie>& ties, double rows) {
  if (!are_few(ties, 25, rows)) return 0;
  double gap = HUGE_VAL;
  for (std::size_t i = 1; i < ties.size(); ++i)
    gap = std::min(gap, ties[i].value - ties[i - 1].value);
  const double decade = std::pow(10, 5 - std::floor(std::log10(gap)));
  const TargetShape grid{.step = std::round(gap * decade) / decade};
  const bool fits =
      ties.back().value - ties.front().value <= 50 * grid.step &&
      std::ranges::all_of(ties, [&](const Tie& tie) { return grid.admits(tie.value); });
  return fits ? grid.step : 0;
}

// Whether a value is far commoner than its neighbours, beyond chance.
bool stands_out(const std::vector<Tie>& ties, std::size_t index, double rows) {
  std::vector<double> neighbours;
  for (std::size_t i = std::max<std::size_t>(index, 2) - 2; i < std::min(index + 3, ties.size());
       ++i) {
    if (i != index) neighbours.push_back(ties[i].rows);
  }
  const double usual = 2 * support::mean(neighbours);
  return ties[index].rows >= 0.025 * rows && ties[index].rows > usual + 3 * std::sqrt(usual);
}

// Sets the step, the bounds and the heaps, and returns the heaps' rows.
std::vector<Tie> find_support(std::span<const double> sorted, bool with_heaps, TargetShape& shape) {
  const std::vector<Tie> ties = ties_of(sorted);
  const auto rows = static_cast<double>(sorted.size());
  const double coarse = coarse_step(ties, rows);
  shape.step = coarse > 0 ? coarse : support::are_whole(sorted) ? 1 : 0;
  if (sorted.front() >= 0) shape.least = 0;
  if (sorted.front() >= 0 && sorted.back() <= 1) shape.most = 1;
  if (sorted.back() <= 0) shape.most = 0;
  if (!with_heaps) return {};
  const bool is_short_list = coarse == 0 && are_few(ties, models::Mixture::kMostHeaps, rows);
  std::vector<Tie> heaps;
  for (std::size_t i = 0; i < ties.size(); ++i) {
    const bool at_bound = ties[i].value == shape.least || ties[i].value == shape.most;
    if (is_short_list || stands_out(ties, i, rows) ||
        (at_bound && shape.step == 0 && ties[i].rows > 1))
      heaps.push_back(ties[i]);
  }
  std::ranges::stable_sort(heaps, std::greater(), &Tie::rows);
  heaps.resize(std::min(heaps.size(), models::Mixture::kMostHeaps));
  std::ranges::sort(heaps, {}, &Tie::value);
  for (const Tie& heap : heaps) {
    shape.heaps.push_back(heap.value);
    if (heap.value == sorted.front()) shape.least = heap.value;
    if (heap.value == sorted.back()) shape.most = heap.value;
  }
  return heaps;
}

// An interval would have to take in the heaps that it covers, so there are none. Nor is there a
// bound where a limit says that values go on.
std::vector<Tie> find_censored_support(const Dataset& train, Response& response) {
  std::vector<double> exact;
  for (std::size_t row = 0; row < train.size(); ++row) {
    if (side_of(train.censoring_of(row)) == 0) exact.push_back(train.observed[row]);
  }
  if (exact.empty()) {
    throw input_error(
        "the target is censored in every training row. Hold out fewer (`--test-fraction`, "
        "`--folds`), or add rows in which it was observed.");
  }
  std::ranges::sort(exact);
  TargetShape& shape = response.shape;
  find_support(exact, false, shape);
  if (response.is_censored_above || response.most_seen > shape.most) shape.most = HUGE_VAL;
  if (response.least_seen < shape.least ||
      (response.is_censored_below && response.least_seen == shape.least))
    shape.least = -HUGE_VAL;
  return {};
}

// The latent scale is that of the rows that are neither strays nor in a heap.
void find_scale(const Dataset& train, std::span<const double> sound, const EncodingRecipe& recipe,
                Encoding& encoding) {
  TargetShape& shape = encoding.response.shape;
  std::vector<std::size_t> usual;
  for (std::size_t row = 0; row < train.size(); ++row) {
    const double y = train.observed[row];
    if (y >= sound.front() && y <= sound.back() && !std::ranges::binary_search(shape.heaps, y))
      usual.push_back(row);
  }
  std::vector<std::size_t> chosen;
  std::vector<double> values;
  std::vector<float> sides;
  // Rounded values are spread over their steps, or a warp could gain by stretching their ties.
  support::Random random(0, support::Purpose::kSearch, 0);
  for (const std::size_t i : recipe.pick(usual.size(), kMostRowsForWarp)) {
    chosen.push_back(usual[i]);
    sides.push_back(side_of(train.censoring_of(usual[i])));
    values.push_back(train.observed[usual[i]] + shape.step * (random.uniform() - 0.5));
  }
  Scaling scaling = fit_scaling(values);
  if (values.size() < kFewestRowsForWarp || scaling.scale == 0) return;
  if (encoding.response.keeps_far_values) scaling = plain_scaling(values);
  shape.centre = scaling.centre;
  shape.scale = scaling.scale;
  const auto standardise = [&](double y) { return (y - shape.centre) / shape.scale; };
  std::ranges::transform(values, values.begin(), standardise);
  std::vector<std::size_t> plain_inputs;
  const std::vector<Feature> features = encoding.features();
  for (std::size_t i = 0; recipe.expects_bends && i < train.numbers; ++i) {
    if (!features[i].origin.is_curve) plain_inputs.push_back(i);
  }
  shape.warp = choose_warp(train.select(chosen), plain_inputs, values, sides,
                           standardise(shape.least - shape.step / 2),
                           standardise(shape.most + shape.step / 2), recipe.takes_logarithms);
}

// A negative target may be the log of a probability, or a loss that shrinks week by week and will
// become a gain. If its rows run at 0 in a straight line, and stop well short, nothing speaks for a
// bound. Positive amounts that cannot be negative are too common to be treated so.
void drop_bounds_in_a_trends_way(const Dataset& train, Response& response) {
  TargetShape& shape = response.shape;
  std::vector<double> x(train.size());
  double closest = 0;
  for (std::size_t input = 0; shape.most == 0 && shape.warp.empty() && input < train.numbers;
       ++input) {
    for (std::size_t row = 0; row < x.size(); ++row) x[row] = train.x[row * train.numbers + input];
    if (std::set(x.begin(), x.begin() + std::min<std::ptrdiff_t>(std::ssize(x), 1000)).size() >=
        kFewestRowsForWarp)
      closest = std::fmax(closest, std::abs(support::correlation(x, train.observed)));
  }
  if (closest < 0.95) return;
  const double noise =
      std::max(shape.step, shape.scale * std::sqrt(std::max(0.0, 1 - closest * closest)));
  if (response.most_seen < shape.most - 2 * noise) shape.most = HUGE_VAL;
}

std::string describe_warp(const support::Curve& warp) {
  const double middle = warp.slope(warp.piece_at(0));
  const bool left = warp.slope(0) > middle;
  const bool right = warp.slope(warp.x.size() - 2) > middle;
  if (left != right) return right ? "is skewed to the right" : "is skewed to the left";
  return left ? "has long tails" : "crowds against its bounds";
}

Message describe(const TargetShape& shape, const std::vector<Tie>& heaps, std::size_t rows) {
  std::vector<std::string> parts;
  if (shape.step > 0)
    parts.push_back(shape.step == 1 ? "is a whole number"
                                    : fmt::format("is a multiple of {}", shape.step));
  if (std::isfinite(shape.least)) parts.push_back(fmt::format("is never below {}", shape.least));
  if (std::isfinite(shape.most)) parts.push_back(fmt::format("is never above {}", shape.most));
  for (const Tie& heap : heaps) {
    parts.push_back(fmt::format("has a heap at {} ({:.2g}% of the rows)", heap.value,
                                100 * heap.rows / static_cast<double>(rows)));
  }
  if (!shape.warp.empty()) parts.push_back(describe_warp(shape.warp));
  if (parts.empty()) return "";
  return say("Assuming that the target {}.", fmt::join(parts, "; "));
}

void fit_target_shape(const Dataset& train, const EncodingRecipe& recipe, Encoding& encoding) {
  Response& response = encoding.response;
  std::vector<double> sorted = train.observed;
  std::ranges::sort(sorted);
  const std::span<const double> sound = response.keeps_far_values ? sorted : without_strays(sorted);
  const std::vector<Tie> heaps = response.is_censored() ? find_censored_support(train, response)
                                                        : find_support(sound, true, response.shape);
  find_scale(train, sound, recipe, encoding);
  drop_bounds_in_a_trends_way(train, response);
  if (const Message shape = describe(response.shape, heaps, train.size()); !shape.empty())
    encoding.notices.push_back(
        {"target-shape", kInfo, shape,
         response.is_censored() ? "" : "`--likelihood heteroscedastic` assumes none of that.",
         response.name});
}

}  // namespace

void judge_far_values(const table::Table& table, const Problem& problem, const Dataset& train,
                      Encoding& encoding) {
  Response& response = encoding.response;
  std::vector<double> sorted = train.observed;
  std::ranges::sort(sorted);
  const std::span<const double> sound = without_strays(sorted);
  if (sound.size() == sorted.size() || response.keeps_far_values) return;
  std::vector<bool> is_far;
  for (const double y : train.observed) is_far.push_back(y < sound.front() || y > sound.back());
  const Message values =
      say("{} of the target, such as {},", table::count_of(sorted.size() - sound.size(), "value"),
          sound.back() < sorted.back() ? sorted.back() : sorted.front());
  const std::optional<Gathering> gathering =
      find_gathering(table, problem.columns, train.rows, is_far);
  response.keeps_far_values = gathering.has_value();
  encoding.notices.push_back(
      response.keeps_far_values
          ? Note{"far-targets-kept", kInfo,
                 say("{} are far from all others, and are kept since {} tells which rows have "
                     "them.",
                     values, table::quote(gathering->column)),
                 "If they are errors, empty their cells.", response.name}
          : Note{"far-targets-ignored", kCaution,
                 say("Taking {} for errors: they are far from all others, and predictions leave "
                     "their like out.",
                     values),
                 say("If they are true, give `--numeric {}`; if not, correct or empty their cells.",
                     response.name),
                 response.name});
}

void fit_target(const std::string& likelihood, const Dataset& train, const EncodingRecipe& recipe,
                Encoding& encoding) {
  Response& response = encoding.response;
  if (response.exposure) {
    models::FittedTarget fitted = response.exposure.kind->fit(train.observed, train.exposures,
                                                              table::quote(response.exposure.name));
    response.shape = fitted.shape;
    response.usual_rate = fitted.usual_rate;
    fitted.notice.column = response.name;
    encoding.notices.push_back(fitted.notice);
  } else if (likelihood == models::Mixture::name()) {
    fit_target_shape(train, recipe, encoding);
  } else if (response.least_seen == response.most_seen) {
    throw input_error(
        "the target is constant in the training rows, which only `--likelihood mixture` allows.");
  } else if (likelihood == models::Symmetric().name()) {
    // Gaussian noise cannot discount an outlier, and must be able to grow as wide as that makes the
    // target.
    const Scaling scaling = plain_scaling(train.observed);
    response.shape = {scaling.centre, scaling.scale};
  }
}

}  // namespace hfhr::features
