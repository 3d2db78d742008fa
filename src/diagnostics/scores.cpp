#include "diagnostics/scores.hpp"

#include <algorithm>
#include <numeric>

#include "support/normal.hpp"
#include "support/statistics.hpp"

namespace hfhr::diagnostics {

void Scores::add(const prediction::Prediction& prediction) {
  if (std::isnan(prediction.observed)) return;
  ++rows_;
  const double weight = prediction.weight;
  total_weight_ += weight;
  weights_.push_back(weight);
  nll_ -= weight * prediction.log_density;
  nlls_.push_back(-prediction.log_density);
  if (prediction.probabilities.empty()) {
    const bool is_censored = side_of(prediction.censoring) != 0;
    const double value = is_censored ? NAN : prediction.observed;
    censored_rows_ += is_censored ? 1 : 0;
    squared_error_ += weight * std::pow(prediction.mean - value, 2);
    predicted_ += weight * prediction.mean;
    observed_.push_back(value);
    errors_.push_back(std::abs(prediction.mean - value));
    crps_ += weight * prediction.crps;
    if (std::isnan(prediction.cumulative)) return;
    crpss_.push_back(prediction.crps);
    const double below = std::fmin(prediction.below, prediction.cumulative);
    calibration_.add(below, prediction.cumulative, weight);
    const double from_middle = std::max({0.0, below - 0.5, 0.5 - prediction.cumulative});
    narrowest_[static_cast<std::size_t>(std::min(100.0, std::ceil(200 * from_middle)))] += weight;
    return;
  }
  const auto observed = static_cast<std::size_t>(prediction.observed);
  const std::size_t predicted = prediction.likeliest_class();
  for (std::size_t k = 0; k < prediction.probabilities.size(); ++k)
    squared_error_ += weight * std::pow(prediction.probabilities[k] - (k == observed ? 1 : 0), 2);
  const double confidence = prediction.probabilities[predicted];
  Bin& bin = bins_[static_cast<std::size_t>(std::fmin(9, 10 * confidence))];
  bin = {bin.rows + weight, bin.confidence + weight * confidence,
         bin.correct + (predicted == observed ? weight : 0)};
  confusion_[{observed, predicted}] += weight;
  if (const std::vector<double>& chances = prediction.probabilities; chances.size() == 2)
    risks_.push_back({{chances[0], chances[1]}, observed, weight});
}

void Scores::tie_risks() {
  for (Risks::Row& row : risks_) row.probabilities = risks_.back().probabilities;
}

double Scores::effective_rows() const {
  return total_weight_ * total_weight_ /
         std::inner_product(weights_.begin(), weights_.end(), weights_.begin(), 0.0);
}

double Scores::nll_error() const {
  return rows_ > 1 ? support::weighted_error(nlls_, weights_) : NAN;
}

double Scores::median_error() const {
  if (errors_.empty() || censored_rows_ > 0) return NAN;
  std::vector<std::size_t> order(errors_.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](std::size_t row) { return errors_[row]; });
  double left = total_weight_ / 2;
  return errors_[*std::find_if(order.begin(), order.end() - 1,
                               [&](std::size_t row) { return (left -= weights_[row]) <= 0; })];
}

double Scores::observed_mean() const { return support::weighted_mean(observed_, weights_); }
double Scores::observed_sd() const { return std::sqrt(support::variance(observed_)); }

double Scores::accuracy() const {
  double correct = 0;
  for (const Bin& bin : bins_) correct += bin.correct;
  return mean(correct);
}

double Scores::calibration_error() const {
  double gap = 0;
  for (const Bin& bin : bins_) gap += std::abs(bin.confidence - bin.correct);
  return mean(gap);
}

double Scores::coverage(std::size_t percent) const {
  if (censored_rows_ > 0) return calibration_.share_within(percent);
  return mean(std::accumulate(narrowest_.data(), narrowest_.data() + percent + 1, 0.0));
}

void add_baseline(const features::Dataset& train, const features::Dataset& test,
                  std::size_t classes, Scores& scores) {
  prediction::Prediction guess;
  const std::vector<double> weights = train.row_weights();
  if (classes > 0) {
    // Half a row more of each class keeps the score finite for a class that training lacked.
    const double total =
        std::accumulate(weights.begin(), weights.end(), 0.0) + 0.5 * static_cast<double>(classes);
    guess.probabilities.assign(classes, 0.5 / total);
    for (std::size_t row = 0; row < train.size(); ++row)
      guess.probabilities[static_cast<std::size_t>(train.observed[row])] += weights[row] / total;
  }
  guess.mean = support::weighted_mean(train.observed, weights);
  const double sd = std::sqrt(support::variance(train.observed));
  for (std::size_t row = 0; row < test.size(); ++row) {
    const double observed = test.observed[row];
    guess.weight = test.y[row].weight;
    if (std::isnan(observed)) continue;
    guess.observed = observed;
    if (classes > 0) {
      guess.log_density = std::log(guess.probabilities[static_cast<std::size_t>(observed)]);
    } else {
      const double z = (observed - guess.mean) / sd;
      guess.log_density = -z * z / 2 - support::kLogRootTwoPi - std::log(sd);
    }
    scores.add(guess);
  }
  // The frequencies of folds differ by chance, and against those of their held-out rows.
  scores.tie_risks();
}

}  // namespace hfhr::diagnostics
