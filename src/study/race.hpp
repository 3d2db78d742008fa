#pragma once

// Which sampler reaches a train NLL first, and by how much, over paired repeats.

#include <cmath>
#include <optional>
#include <vector>

#include "study/curves.hpp"

namespace hfhr::study {

/// The train NLL that a sampler has to reach and keep.
struct Goal {
  double nll = NAN;
  /// If it has one, the goal is a band: chains that run too hot can score better than the posterior
  /// does. Otherwise it is to stay below.
  double tolerance = NAN;

  double low() const { return std::isnan(tolerance) ? -HUGE_VAL : nll - tolerance; }
  double high() const { return std::isnan(tolerance) ? nll : nll + tolerance; }
  std::optional<diagnostics::TracePoint> met_by(const Curve& curve) const {
    return curve.settles_within(low(), high());
  }
};

/// A mean over repeats, with its standard error.
struct Estimate {
  double mean = NAN;
  double error = NAN;
  std::size_t count = 0;

  /// Half of the 95% interval, by Student's t.
  double reach() const;
};

/// Of those values that are not NaN.
Estimate estimate(std::vector<double> values);

Settings with_later_seed(Settings settings, std::int64_t later);

/// The train and test NLL of a model of the same kind of target that has no features.
diagnostics::TracePoint nll_without_features(const Settings& settings,
                                             const fitting::EncodedSplit& data,
                                             support::ThreadPool& pool);

/// From kNoGain on, a curve has failed: it sets no goal and reaches none.
enum class Standing { kSound, kHot, kNoGain, kDiverged };

struct Race {
  using Column = double diagnostics::TracePoint::*;

  Race() = default;
  /// `levels` has the NLL without features in each repeat. Unless a goal is given, it is nine
  /// tenths of the way from that to the lowest end; or NaN, if every curve failed.
  Race(std::vector<Repeats> all, const diagnostics::Trace& levels, std::optional<Goal> given);

  bool has_failed(std::size_t curve) const { return standings[curve] >= Standing::kNoGain; }
  double temperature(std::size_t curve) const;

  // For each repeat, with NaN where there is none.
  std::vector<double> ends(std::size_t curve, Column column) const;
  std::vector<double> gradients_to_goal(std::size_t curve) const;
  std::vector<double> seconds_to_goal(std::size_t curve) const;

  /// Those that reach the goal in every repeat, fastest first.
  std::vector<std::size_t> finishers() const;
  /// The log of the gradients that `other` needs over those of `curve`. NaN unless both always
  /// finish.
  Estimate log_speedup(std::size_t curve, std::size_t other) const;
  /// The curve's end less that of the reference.
  Estimate difference(std::size_t curve, Column column) const;

  std::vector<Repeats> runs;
  std::vector<Standing> standings;
  diagnostics::TracePoint no_features;
  Goal goal;
  /// The first sampler at its best setting, unless only others finish.
  std::size_t reference = 0;
};

}  // namespace hfhr::study
