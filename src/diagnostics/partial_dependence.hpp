#pragma once

#include "diagnostics/explanation.hpp"
#include "questions/answers.hpp"
#include "questions/expected.hpp"

namespace hfhr::diagnostics {

/// Some rows, as some draws see them.
struct RowSample {
  /// The mean outcome, by [class][draw].
  std::vector<double> means(support::ThreadPool& pool) const {
    std::vector<double> sums;
    const std::vector<double> weights = rows.row_weights();
    const double total = std::reduce(weights.begin(), weights.end());
    questions::for_each_expected(*predictor, rows, pool,
                                 [&](std::size_t row, const std::vector<double>& outcomes) {
                                   sums.resize(outcomes.size());
                                   for (std::size_t i = 0; i < sums.size(); ++i)
                                     sums[i] += outcomes[i] * weights[row] / total;
                                 });
    return sums;
  }
  RowSample with(std::size_t column, double value) const {
    return {predictor, questions::with_value(rows, predictor->model().encoding, column, value)};
  }

  const prediction::Predictor* predictor;
  features::Dataset rows;
};

/// The mean prediction of the training rows when a column is set to a value. A few rows with many
/// draws give the curve and its band, and many rows with few draws give its level.
class PartialDependence {
 public:
  /// `levels` are the mean predictions of all rows, by class.
  PartialDependence(RowSample few, RowSample many, std::vector<double> levels,
                    support::ThreadPool& pool)
      : pool_(pool), few_(std::move(few)), many_(std::move(many)), shifts_(std::move(levels)) {
    const std::vector<double> own = many_.means(pool);
    for (std::size_t k = 0; k < shifts_.size(); ++k) shifts_[k] -= support::mean(of_class(own, k));
  }

  /// For the same rows, with another column held at a value.
  PartialDependence given(std::size_t column, double value) const {
    PartialDependence held = *this;
    held.few_ = few_.with(column, value);
    held.many_ = many_.with(column, value);
    return held;
  }

  /// By class.
  std::vector<std::vector<EffectPoint>> along(
      std::size_t column, const std::vector<features::Setting>& settings) const {
    const features::Encoding& encoding = few_.predictor->model().encoding;
    const bool classifies = encoding.response.classifies();
    const double least = classifies ? 0 : encoding.response.shape.least;
    const double most = classifies ? 1 : encoding.response.shape.most;
    std::vector<std::vector<EffectPoint>> points(shifts_.size());
    const double middle = settings[(settings.size() - 1) / 2].value;
    const std::vector<double> of_many = many_.with(column, middle).means(pool_);
    const std::vector<double> of_few = few_.with(column, middle).means(pool_);
    std::vector<double> shifts = shifts_;
    for (std::size_t k = 0; k < shifts.size(); ++k)
      shifts[k] += support::mean(of_class(of_many, k)) - support::mean(of_class(of_few, k));
    for (const features::Setting& setting : settings) {
      const std::vector<double> means = few_.with(column, setting.value).means(pool_);
      for (std::size_t k = 0; k < points.size(); ++k) {
        const questions::Summary summary(of_class(means, k));
        // Towards a bound the shift shrinks, or it would be all that a small value shows.
        const auto moved = [&, at_middle = support::mean(of_class(of_few, k))](double value) {
          const double share = std::fmin(1, std::fmin((value - least) / (at_middle - least),
                                                      (most - value) / (most - at_middle)));
          return std::clamp(value + share * shifts[k], least, most);
        };
        points[k].push_back({setting.text, setting.position, moved(summary.mean),
                             moved(summary.low), moved(summary.high)});
      }
    }
    return points;
  }

 private:
  std::span<const double> of_class(const std::vector<double>& means, std::size_t k) const {
    const std::size_t draws = means.size() / shifts_.size();
    return {&means[k * draws], draws};
  }

  support::ThreadPool& pool_;
  RowSample few_;
  RowSample many_;
  std::vector<double> shifts_;
};

}  // namespace hfhr::diagnostics
