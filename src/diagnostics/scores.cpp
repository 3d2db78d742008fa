#include "diagnostics/scores.hpp"

#include <algorithm>
#include <numbers>
#include <numeric>

#include "models/likelihood.hpp"
#include "support/normal.hpp"
#include "support/statistics.hpp"

namespace hfhr::diagnostics {

void Scores::add(const prediction::Prediction& prediction) {
  if (std::isnan(prediction.observed)) return;
  ++rows_;
  nll_ -= prediction.log_density;
  nll_squared_ += prediction.log_density * prediction.log_density;
  if (prediction.probabilities.empty()) {
    squared_error_ += std::pow(prediction.mean - prediction.observed, 2);
    crps_ += prediction.crps;
    if (std::isnan(prediction.cumulative)) return;
    ++narrowest_[static_cast<std::size_t>(
        std::min(100.0, std::ceil(200 * std::abs(prediction.cumulative - 0.5))))];
    return;
  }
  const auto observed = static_cast<std::size_t>(prediction.observed);
  const std::size_t predicted = prediction.likeliest_class();
  for (std::size_t k = 0; k < prediction.probabilities.size(); ++k) {
    squared_error_ += std::pow(prediction.probabilities[k] - (k == observed ? 1 : 0), 2);
  }
  const double confidence = prediction.probabilities[predicted];
  Bin& bin = bins_[static_cast<std::size_t>(std::fmin(9, 10 * confidence))];
  bin = {bin.rows + 1, bin.confidence + confidence, bin.correct + (predicted == observed ? 1 : 0)};
  ++confusion_[{observed, predicted}];
}

double Scores::nll_error() const {
  return std::sqrt(mean(std::max(0.0, mean(nll_squared_) - nll() * nll())));
}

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
  return mean(std::accumulate(narrowest_.data(), narrowest_.data() + percent + 1, 0.0));
}

void add_baseline(const features::Dataset& train, const features::Dataset& test,
                  std::size_t classes, Scores& scores) {
  prediction::Prediction guess;
  if (classes > 0) {
    // Half a row more of each class keeps the score finite for a class that training lacked.
    const double total = static_cast<double>(train.size()) + 0.5 * static_cast<double>(classes);
    guess.probabilities.assign(classes, 0.5 / total);
    for (const double label : train.observed)
      guess.probabilities[static_cast<std::size_t>(label)] += 1 / total;
  }
  guess.mean = support::mean(train.observed);
  const double sd = std::sqrt(support::variance(train.observed));
  for (const double observed : test.observed) {
    if (std::isnan(observed)) continue;
    guess.observed = observed;
    if (classes > 0) {
      guess.log_density = std::log(guess.probabilities[static_cast<std::size_t>(observed)]);
    } else {
      const double z = (observed - guess.mean) / sd;
      const double log_standard = -z * z / 2 - models::kGaussianLogNormaliser;
      guess.log_density = log_standard - std::log(sd);
      guess.cumulative = support::normal_cdf(z);
      guess.crps = sd * (z * (2 * guess.cumulative - 1) + 2 * std::exp(log_standard) -
                         std::numbers::inv_sqrtpi);
    }
    scores.add(guess);
  }
}

}  // namespace hfhr::diagnostics
