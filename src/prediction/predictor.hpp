#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <vector>

#include "prediction/moments.hpp"
#include "prediction/networks.hpp"
#include "support/thread_pool.hpp"

namespace hfhr::prediction {

/// What to work out beyond the log density and the class probabilities.
struct Request {
  /// The mean and the standard deviations. A regression needs this for all that follows, but for
  /// `draw_log_densities`.
  bool moments = true;
  bool entropies = false;
  std::vector<double> quantiles;
  /// `crps`, `below` and `cumulative`.
  bool scores = false;
  /// The last two alone.
  bool levels = false;
  /// `draw_values` and `draw_log_densities`.
  bool each_draw = false;
  /// How many outcomes to simulate. The i-th comes from the same draw in every row: from the i-th,
  /// if there are as many as draws.
  std::size_t outcomes = 0;
  std::uint64_t seed = 0;
  /// Values for `chances`.
  std::vector<double> below;
  std::vector<double> above;
  /// `draw_probabilities`.
  bool each_class = false;
  /// For training rows: weighs the draws as if the row had not been fitted.
  bool leaves_row_out = false;
};

/// The posterior predictive of one row, in the target's own units.
struct Prediction {
  std::size_t row = 0;  ///< in its table, from 0
  double observed = NAN;
  models::Censoring censoring = models::Censoring::kNone;
  double weight = 1;
  double log_density = NAN;

  std::vector<double> probabilities;
  double entropy = 0;
  double mutual_information = 0;

  double mean = 0;
  double sd_epistemic = 0;
  double sd_aleatoric = 0;
  std::vector<double> quantiles;
  /// P(Y < value) for each of `below`, and then P(Y > value) for each of `above`.
  std::vector<double> chances;
  double crps = NAN;
  double below = NAN;       ///< P(Y < observed)
  double cumulative = NAN;  ///< P(Y ≤ observed)

  /// By [draw][chain]: the standardised mean, or the probability of the observed class.
  std::vector<float> draw_values;
  std::vector<float> draw_log_densities;
  /// By [class][draw][chain].
  std::vector<float> draw_probabilities;
  std::vector<double> outcomes;  ///< values, or class indices

  double sd() const { return std::hypot(sd_epistemic, sd_aleatoric); }
  std::size_t likeliest_class() const;
};

/// Each network's expected outcome, by [class][draw][chain], and in the target's units for a
/// regression. It needs `each_draw`, or `each_class`.
std::vector<double> expected_by_draw(const Prediction& row, const models::TargetShape& shape);

/// Runs every draw on rows, a few rows at a time, so that memory does not grow with rows × draws.
class Predictor {
 public:
  using Sink = std::function<void(const Prediction&)>;

  /// The model must outlive the predictor.
  Predictor(const Model& model, support::ThreadPool& pool);

  const Model& model() const { return model_; }

  /// Calls `sink` on each row in order, on the caller's thread.
  void run(const features::Dataset& data, const Request& request, const Sink& sink) const {
    run(data, request, sink, pool_);
  }
  /// Calls that each have their own pool can run at once.
  void run(const features::Dataset& data, const Request& request, const Sink& sink,
           support::ThreadPool& pool) const;

 private:
  struct Row;

  void describe_classes(const Row& row) const;
  /// `each` has room for a number from every draw.
  template <class Predictive>
  void describe_number(const Row& row, Predictive predictive, float* each) const;
  void describe(const Row& row) const;
  void simulate_new_groups(const features::Dataset& data, const Request& request, const Sink& sink,
                           support::ThreadPool& pool) const;

  const Model& model_;
  support::ThreadPool& pool_;
  Networks networks_;
  support::AlignedVector<float> weights_;
  /// [constant][draw]; see draw_constants.
  support::AlignedVector<float> constants_;
  LatentMixture layout_;
  ValueMap value_map_;
};

}  // namespace hfhr::prediction
