#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "fitting/driver.hpp"
#include "report/chart.hpp"

namespace hfhr::study {

/// One sampler's way down the NLL.
struct Curve {
  Settings settings;  ///< resolved
  diagnostics::Trace trace;
  bool diverged = false;
  double temperature = 0;

  /// The first point from which on the train NLL stays between the bounds, if the run ends there.
  std::optional<diagnostics::TracePoint> settles_within(double low, double high) const;
};

/// Runs samplers on one data set, keeping their traces and no draws.
class CurveRunner {
 public:
  /// Is shown the fit after each stretch of work, and returns false to give up on it.
  using Watch = std::function<bool(const fitting::Driver&)>;

  CurveRunner(const fitting::EncodedSplit& data, support::ThreadPool& pool, fitting::Ranks* ranks)
      : data_(data), pool_(pool), ranks_(ranks) {}

  Curve run(const Settings& settings, const Watch& watch = {}) const;

 private:
  const fitting::EncodedSplit& data_;
  support::ThreadPool& pool_;
  fitting::Ranks* ranks_;
};

/// Independent runs of one setting.
using Repeats = std::vector<Curve>;

/// Each one's sampler, with those of its γ, α and h that set it apart from the others.
std::vector<std::string> labels_of(const std::vector<Repeats>& settings);

/// The train or the test NLL of each setting: the mean of its repeats, in a band from their least
/// to their most. It is empty if no rows were scored.
report::Chart chart_of(const std::vector<Repeats>& settings, std::string title,
                       double diagnostics::TracePoint::*column);

std::string trace_csv(const std::vector<Repeats>& settings);

}  // namespace hfhr::study
