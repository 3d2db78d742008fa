#include "features/columns/scale.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "features/columns/scaling.hpp"
#include "features/stored.hpp"
#include "support/statistics.hpp"

namespace hfhr::features {
namespace {

constexpr std::size_t kMostSorted = 20'000;
constexpr std::size_t kTypicalValues = 64;

// The share of the values below each of some quantiles, with half of its ties.
support::Curve rank_curve(const std::vector<double>& sorted) {
  constexpr std::size_t kPieces = 16;
  // Any narrower, and a slope overflows. A column of p-values can have both 0 and 1e-310.
  constexpr double kNarrowestPiece = 1e-300;
  support::Curve ranks;
  for (std::size_t i = 0; i <= kPieces; ++i) {
    const double value = sorted[i * (sorted.size() - 1) / kPieces];
    if (!ranks.empty() && value - ranks.x.back() < kNarrowestPiece) continue;
    const auto [first, end] = std::equal_range(sorted.begin(), sorted.end(), value);
    ranks.x.push_back(value);
    ranks.y.push_back(static_cast<double>((first - sorted.begin()) + (end - sorted.begin())) /
                      static_cast<double>(2 * sorted.size()));
  }
  return ranks;
}

void standardise(support::Curve& curve, const std::vector<double>& values, double spread) {
  std::vector<double> results;
  results.reserve(values.size());
  for (const double value : values) results.push_back(curve.levelled(value));
  const double mean = support::mean(results);
  // The bound keeps a curve that moves in very few rows from being huge there.
  const double sd = std::max(0.05, std::sqrt(support::variance(results)));
  for (double& y : curve.y) y = spread * (y - mean) / sd;
}

// A basis of monotone linear splines. Each curve follows the rank over its own part of the rows,
// and is level elsewhere. So a small network can bend sharply, and a long tail has no more leverage
// than any other rows.
std::vector<support::Curve> fit_curves(const std::vector<double>& sorted, std::size_t count) {
  const auto is_between = [&](double value) {
    return value > sorted.front() && value < sorted.back();
  };
  if (std::ranges::none_of(sorted, is_between)) return {};
  const support::Curve ranks = rank_curve(sorted);
  const auto knot = [&](std::size_t j) {
    return static_cast<std::ptrdiff_t>((j * (ranks.x.size() - 1) + count / 2) / count);
  };
  std::vector<support::Curve> curves;
  for (std::size_t j = 0; j < count; ++j) {
    if (knot(j) == knot(j + 1)) continue;
    curves.push_back({{ranks.x.begin() + knot(j), ranks.x.begin() + knot(j + 1) + 1},
                      {ranks.y.begin() + knot(j), ranks.y.begin() + knot(j + 1) + 1}});
    standardise(curves.back(), sorted, 1 / std::sqrt(static_cast<double>(count)));
  }
  return curves;
}

// As 0.3 and 0.1 + 0.2 do. Large whole numbers are exact, and may well differ by 1.
bool differ_by_rounding(double least, double most) {
  return most - least < 1e-14 * std::abs(most) &&
         (least != std::round(least) || most != std::round(most));
}

}  // namespace

Encoder ScaledColumn::fitted(const Training& training) const {
  const ColumnView& cells = training.cells;
  std::vector<double> values = values_in(cells, training.rows);
  const Scaling scaling = fit_scaling(values);
  const std::shared_ptr<ScaledColumn> column = copy();
  column->missing_indicator =
      std::erase_if(values, [](double value) { return std::isnan(value); }) > 0;
  if (scaling.scale == 0 ||
      differ_by_rounding(std::ranges::min(values), std::ranges::max(values))) {
    // Whether its one value is there may still tell something.
    if (column->missing_indicator && !values.empty())
      return kCategoryKind.claim({cells, training.rows, Declared::kNothing, false, training.tally})
          ->fitted(training);
    training.tally.column("dropped-constant", kInfo, name, "Dropped", " as constant or empty");
    return nullptr;
  }
  if (const std::optional<std::size_t> at = scaling.outlier) {
    const std::size_t row = training.rows[*at];
    training.tally.column("outliers", kInfo, name, "Scaling discounts far outliers in",
                          say(", such as {} on {}", cells.shown(row), cells.table.place(row)));
  }
  column->is_fitted_ = true;
  column->centre_ = scaling.centre;
  column->scale_ = scaling.scale;
  column->least_ = std::ranges::min(values);
  column->most_ = std::ranges::max(values);

  std::vector<double> sorted;
  for (const std::size_t i : training.recipe.pick(values.size(), kMostSorted))
    sorted.push_back(values[i]);
  std::ranges::sort(sorted);
  const std::size_t count = std::min(kTypicalValues, sorted.size());
  for (std::size_t i = 0; i < count; ++i)
    column->typical_.push_back(sorted[(2 * i + 1) * sorted.size() / (2 * count)]);
  if (training.recipe.curves != nullptr)
    column->curves_ = fit_curves(sorted, training.recipe.curves(values.size()));
  column->fit_rest(values);
  return column;
}

std::vector<ColumnEncoder::FeatureName> ScaledColumn::feature_names() const {
  std::vector<FeatureName> names = own_names();
  names.insert(names.begin(), {""});
  for (std::size_t i = 1; i <= curves_.size(); ++i)
    names.push_back({fmt::format(" (curve {})", i), true});
  return names;
}

double ScaledColumn::standardised(double value) const {
  return within_reach((value - centre_) / scale_, reach_);
}

void ScaledColumn::write(double value, Features to) const {
  *to.x = static_cast<float>(standardised(value));
  float* x = write_own(value, to.x + 1);
  for (const support::Curve& curve : curves_) *x++ = static_cast<float>(curve.levelled(value));
}

double ScaledColumn::possible_value(double level, bool /*is_new_label*/) const {
  return typical_[std::min(typical_.size() - 1,
                           static_cast<std::size_t>(level * static_cast<double>(typical_.size())))];
}

std::vector<Setting> ScaledColumn::settings(std::size_t count) const {
  std::set<double> values;
  for (std::size_t i = 0; i < count; ++i)
    values.insert(typical_[i * (typical_.size() - 1) / (count - 1)]);
  if (values.size() == 1) values = {least_, most_};
  std::vector<Setting> all;
  all.reserve(values.size());
  for (const double value : values) all.push_back(setting_at(value));
  return all;
}

bool ScaledColumn::has_whole_values() const {
  const auto is_whole = [](double value) { return value == std::round(value); };
  return is_whole(least_) && is_whole(most_) && std::ranges::all_of(typical_, is_whole);
}

// To about four digits of the range, or in whole numbers if the training values were.
std::optional<Setting> ScaledColumn::to_try(double share) const {
  if (!std::isfinite(most_ - least_)) return std::nullopt;
  if (has_whole_values())
    return setting_at(std::min(most_, least_ + std::floor(share * (most_ - least_ + 1))));
  const double digits = 3 - std::floor(std::log10(most_ - least_));
  const double factor = std::pow(10, std::clamp(digits, 0.0, 300.0));
  const double rounded = std::round(std::lerp(least_, most_, share) * factor) / factor;
  return setting_at(share <= 0 ? least_ : share >= 1 ? most_ : std::clamp(rounded, least_, most_));
}

Encoder ScaledColumn::without_curves() const {
  const std::shared_ptr<ScaledColumn> column = copy();
  column->curves_.clear();
  return column;
}

Encoder ScaledColumn::with_curve(const support::Curve& curve) const {
  const std::shared_ptr<ScaledColumn> column = copy();
  column->curves_.push_back(curve);
  return column;
}

// A warp makes the target grow exponentially with an input, so the far end of a long tail would get
// a wild prediction. Such a column is followed only as far as its bulk goes, and then by its log.
Encoder ScaledColumn::for_warped_target() const {
  constexpr double kLongTail = 5;
  if (curves_.empty() || std::max(most_ - centre_, centre_ - least_) <= kLongTail * scale_)
    return nullptr;
  const std::shared_ptr<ScaledColumn> column = copy();
  column->reach_ = kBulk;
  return column;
}

void ScaledColumn::note_if_far(double value, const ColumnView& cells, std::size_t row,
                               Tally& tally) const {
  if (is_fitted_ && value >= least_ && value <= most_ &&
      std::abs(value - centre_) > kLinearReach * scale_)
    tally.cell("far-values", cells, row, "value", "far outside the usual range");
}

void ScaledColumn::store(nlohmann::json& json) const {
  json.update({{"centre", centre_},
               {"scale", scale_},
               {"reach", reach_},
               {"typical", typical_},
               {"least", least_},
               {"most", most_},
               {"curves", nlohmann::json::array()}});
  for (const support::Curve& curve : curves_) json["curves"].push_back(stored::of_curve(curve));
}

void ScaledColumn::load_scale(const nlohmann::json& json) {
  is_fitted_ = true;
  centre_ = stored::number(json, "centre");
  scale_ = stored::number(json, "scale", 0);
  reach_ = stored::number(json, "reach", 0);
  typical_ = stored::numbers(json, "typical", 1, stored::kMostKnots);
  least_ = stored::number_or(-HUGE_VAL, json, "least");
  most_ = stored::number_or(HUGE_VAL, json, "most");
  stored::require(least_ < most_, "most");
  for (const nlohmann::json& curve : stored::list(json, "curves", 0, stored::kMostKnots)) {
    curves_.push_back(stored::curve(curve));
    stored::require(
        std::ranges::all_of(curves_.back().y, [](double y) { return std::abs(y) < 1e6; }), "y");
  }
}

}  // namespace hfhr::features
