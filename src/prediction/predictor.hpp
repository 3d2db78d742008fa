#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <vector>

#include "prediction/mixture.hpp"
#include "prediction/model.hpp"
#include "support/thread_pool.hpp"

namespace hfhr::prediction {

/// What to work out beyond the log density and the mean or the class probabilities.
struct Request {
  bool entropies = false;
  std::vector<double> quantiles;
  /// `crps` and `cumulative`.
  bool scores = false;
  /// `draw_values` and `draw_log_densities`.
  bool each_draw = false;
  /// How many outcomes to simulate. If that is the number of draws, the i-th comes from the i-th.
  std::size_t outcomes = 0;
  std::uint64_t seed = 0;
};

/// The posterior predictive of one row, in the target's own units.
struct Prediction {
  std::size_t row = 0;  ///< in its table, from 0
  double observed = NAN;
  double log_density = NAN;

  std::vector<double> probabilities;
  double entropy = 0;
  double mutual_information = 0;

  double mean = 0;
  double sd_epistemic = 0;
  double sd_aleatoric = 0;
  std::vector<double> quantiles;
  double crps = NAN;
  double cumulative = NAN;  ///< P(Y < observed)

  /// By [draw][chain]: the standardised mean, or the probability of the observed class.
  std::vector<float> draw_values;
  std::vector<float> draw_log_densities;
  std::vector<double> outcomes;  ///< values, or class indices

  double sd() const { return std::hypot(sd_epistemic, sd_aleatoric); }
  std::size_t likeliest_class() const;
};

/// Runs every draw on rows, a few rows at a time, so that memory does not grow with rows × draws.
class Predictor {
 public:
  using Sink = std::function<void(const Prediction&)>;

  /// The model must outlive the predictor.
  Predictor(const Model& model, support::ThreadPool& pool);

  /// Calls `sink` on each row in order, on the caller's thread.
  void run(const features::Dataset& data, const Request& request, const Sink& sink) const;

 private:
  using Blocks = std::vector<support::Lanes<float>>;

  Blocks to_blocks(const std::vector<float>& records) const;
  void forward(const Blocks& blocks, std::size_t first_draw, std::span<const float> x,
               float* outputs) const;
  void describe_classes(float* outputs, const Request& request, Prediction& prediction) const;
  void describe_value(float* outputs, const Request& request, Prediction& prediction) const;

  const Model& model_;
  support::ThreadPool& pool_;
  Components components_;
  /// Floats of one row's outputs, [output][draw].
  std::size_t row_size_;
  /// The parameters of all draws, if they are few enough to keep.
  std::vector<Blocks> kept_;
};

/// At most `most` evenly spaced rows of `data`.
features::Dataset some_rows(const features::Dataset& data, std::size_t most);

}  // namespace hfhr::prediction
