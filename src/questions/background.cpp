#include "questions/background.hpp"

#include <bit>

#include "support/statistics.hpp"

namespace hfhr::questions {
namespace {

using Positions = std::vector<std::size_t>;

constexpr std::size_t kBackgroundRows = 128;
constexpr std::size_t kMostCandidates = 4096;

// Of each two neighbours one stays, whichever leaves the two halves more alike. Every row has the
// same chance to stay, so the half is no narrower than the whole.
class Halving {
 public:
  Halving(const models::Rows& rows, const std::vector<double>& predictions)
      : rows_(rows),
        predictions_(predictions),
        // The prediction counts as much as many features.
        prediction_weight_(5 / (std::sqrt(support::variance(predictions)) + 1e-300)) {}

  /// The half that stays, and the rest.
  std::pair<Positions, Positions> operator()(Positions all) const {
    Positions rest;
    if (all.size() % 2 == 1) {
      rest.push_back(all[all.size() / 2]);
      all.erase(all.begin() + std::ssize(all) / 2);
    }
    std::vector<double> excess(1 + rows_.numbers +
                               (rows_.levels.empty() ? 0 : 1 + std::ranges::max(rows_.levels)));
    for (int sweep = 0; sweep < 4; ++sweep) {
      for (std::size_t i = 0; i < all.size(); i += 2) {
        const auto add = [&](std::size_t feature, double value) { excess[feature] += value; };
        if (sweep > 0) for_difference(all[i + 1], all[i], add);
        double along = 0;
        for_difference(all[i], all[i + 1], [&](std::size_t feature, double value) {
          along += excess[feature] * value;
        });
        if (along > 0) std::swap(all[i], all[i + 1]);
        for_difference(all[i], all[i + 1], add);
      }
    }
    Positions half;
    for (std::size_t i = 0; i < all.size(); ++i) (i % 2 == 0 ? half : rest).push_back(all[i]);
    return {half, rest};
  }

 private:
  template <class Visit>
  void for_difference(std::size_t first, std::size_t second, Visit visit) const {
    for (const auto& [row, sign] : {std::pair{first, 1.0}, {second, -1.0}}) {
      const models::InputSpan inputs = rows_.inputs(row, 1);
      visit(0, sign * prediction_weight_ * predictions_[row]);
      for (std::size_t i = 0; i < rows_.numbers; ++i) visit(1 + i, sign * inputs.x[i]);
      for (std::size_t i = 0; i < rows_.lookups; ++i)
        visit(1 + rows_.numbers + inputs.levels[i],
              sign * (inputs.amounts != nullptr ? inputs.amounts[i] : 1));
    }
  }

  const models::Rows& rows_;
  const std::vector<double>& predictions_;
  double prediction_weight_;
};

// In the order of their predictions, and evenly spaced in weight.
Positions candidates_of(const features::Dataset& train, const std::vector<double>& predictions) {
  Positions order(train.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](std::size_t i) { return predictions[i]; });
  const std::vector<double> weights = train.row_weights();
  const bool are_equal = std::ranges::min(weights) == std::ranges::max(weights);
  if (are_equal && order.size() <= kBackgroundRows) return order;
  const std::size_t count =
      std::clamp(std::bit_ceil(4 * order.size()), kBackgroundRows, kMostCandidates);
  const double step = std::reduce(weights.begin(), weights.end()) / static_cast<double>(count);
  Positions chosen;
  double passed = 0;
  for (const std::size_t row : order) {
    passed += weights[row];
    while ((static_cast<double>(chosen.size()) + 0.5) * step < passed) chosen.push_back(row);
  }
  return chosen;
}

}  // namespace

models::Rows choose_background(const features::Dataset& train,
                               const std::vector<double>& predictions) {
  const Halving halve(train, predictions);
  Positions left = candidates_of(train, predictions);
  while (left.size() > kBackgroundRows) left = halve(left).first;
  Positions order;
  while (!left.empty()) {
    const auto [half, rest] = halve(left);
    order.insert(order.begin(), rest.begin(), rest.end());
    left = half;
  }
  models::Rows background = train.select(order);
  for (models::Target& target : background.y) target = {.value = NAN, .exposure = target.exposure};
  return background;
}

features::Dataset as_dataset(const models::Rows& background, std::size_t count) {
  Positions first(std::min(count, background.size()));
  std::iota(first.begin(), first.end(), 0);
  return {background.select(first), std::vector<double>(first.size(), NAN), first};
}

}  // namespace hfhr::questions
