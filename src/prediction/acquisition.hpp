// The rule of choice: how far a batch is expected to rise above a bar, over the posterior's draws.
#pragma once

#include <cstddef>
#include <vector>

#include "hfhr/suggestions.hpp"
#include "prediction/predictor.hpp"

namespace hfhr::prediction {

/// Where the bar stands.
struct Bar {
  /// How far below the best, as a share of the range of the measured outcomes.
  float margin;
  /// The share of its lead by which a chosen row raises the bar.
  float raise;
};
/// A list has few good candidates, and plain expected improvement passes them over for long shots.
inline constexpr Bar kBarForList{.margin = 0.2F, .raise = 0.4F};
/// A range has no end of points that are nearly the best, so only a better one may count.
inline constexpr Bar kBarForRanges{.margin = 0, .raise = 1};

/// What each draw expects of some candidates, on a scale on which higher is better.
class Acquisition {
 public:
  /// Throws InputError if the goal does not fit the model, or the model has no record of its rows.
  Acquisition(const Predictor& predictor, const SuggestSettings& settings, Bar bar,
              support::ThreadPool& pool);

  /// They follow those that were added before.
  void add(const features::Dataset& candidates);
  std::size_t size() const { return rows_.size(); }

  /// How much the candidate would add to the batch so far. It still ranks those that add nothing.
  /// A larger batch only lowers it, so until `refresh` it is an upper bound.
  double worth(std::size_t candidate) const { return standings_[candidate].worth; }
  /// False if it was up to date.
  bool refresh(std::size_t candidate);
  /// Puts it in the batch, and gives its numbers.
  Suggestions::Row take(std::size_t candidate);

 private:
  std::vector<float> outcomes_of(const features::Dataset& candidates, bool keeps_rows);

  struct Standing {
    double worth = HUGE_VAL;
    /// 1, or less if a row of the batch would tell nearly all about it.
    float novelty = 1;
    /// The size of the batch that both were worked out for.
    std::size_t batch = 0;
  };

  /// With no regard to novelty.
  float promise(std::size_t candidate) const;

  const Predictor& predictor_;
  support::ThreadPool& pool_;
  std::size_t draws_;
  std::size_t class_;
  float sign_;
  float raise_;
  /// Each draw's best outcome among the measured rows and the batch.
  std::vector<float> best_;
  /// What an outcome must beat to count, in each draw.
  std::vector<float> bars_;
  std::vector<std::size_t> batch_;
  std::vector<Standing> standings_;
  /// [candidate][draw]
  std::vector<float> outcomes_;
  /// The standard deviation of each candidate's outcomes.
  std::vector<float> doubts_;
  std::vector<Suggestions::Row> rows_;
};

}  // namespace hfhr::prediction
