#pragma once

#include "diagnostics/explanation.hpp"
#include "questions/answers.hpp"
#include "questions/expected.hpp"

namespace hfhr::diagnostics {

/// The mean prediction of the training rows when a column is set to a value. Some of the background
/// stands in for them, and is moved to their level.
class PartialDependence {
 public:
  PartialDependence(const prediction::Predictor& predictor, features::Dataset rows,
                    std::vector<double> levels, support::ThreadPool& pool)
      : predictor_(predictor), pool_(pool), rows_(std::move(rows)), shifts_(std::move(levels)) {
    const std::vector<double> own = mean_over(rows_);
    for (std::size_t k = 0; k < shifts_.size(); ++k) shifts_[k] -= support::mean(of_class(own, k));
  }

  /// For the same rows, with another column held at a value.
  PartialDependence given(std::size_t column, double value) const {
    PartialDependence held = *this;
    held.rows_ = questions::with_value(rows_, predictor_.model().encoding, column, value);
    return held;
  }

  /// By class.
  std::vector<std::vector<EffectPoint>> along(
      std::size_t column, const std::vector<features::Setting>& settings) const {
    const features::Encoding& encoding = predictor_.model().encoding;
    const bool classifies = encoding.response.classifies();
    const models::TargetShape& shape = encoding.response.shape;
    std::vector<std::vector<EffectPoint>> points(shifts_.size());
    for (const features::Setting& setting : settings) {
      const std::vector<double> means =
          mean_over(questions::with_value(rows_, encoding, column, setting.value));
      for (std::size_t k = 0; k < points.size(); ++k) {
        const questions::Summary summary(of_class(means, k));
        const auto moved = [&](double value) {
          return std::clamp(value + shifts_[k], classifies ? 0 : shape.least,
                            classifies ? 1 : shape.most);
        };
        points[k].push_back({setting.text, setting.position, moved(summary.mean),
                             moved(summary.low), moved(summary.high)});
      }
    }
    return points;
  }

 private:
  std::vector<double> mean_over(const features::Dataset& rows) const {
    std::vector<double> means(shifts_.size() * predictor_.model().draws.total());
    questions::for_each_expected(predictor_, rows, pool_,
                                 [&](std::size_t /*row*/, const std::vector<double>& outcomes) {
                                   for (std::size_t i = 0; i < means.size(); ++i)
                                     means[i] += outcomes[i] / static_cast<double>(rows.size());
                                 });
    return means;
  }
  std::span<const double> of_class(const std::vector<double>& means, std::size_t k) const {
    const std::size_t draws = means.size() / shifts_.size();
    return {&means[k * draws], draws};
  }

  const prediction::Predictor& predictor_;
  support::ThreadPool& pool_;
  features::Dataset rows_;
  std::vector<double> shifts_;
};

}  // namespace hfhr::diagnostics
