#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <vector>

#include "diagnostics/trace.hpp"
#include "fitting/ensemble.hpp"
#include "fitting/inputs.hpp"
#include "fitting/ranks.hpp"
#include "prediction/model.hpp"

namespace hfhr::fitting {

struct Progress {
  std::size_t tick = 0;
  /// Spent on moving the chains.
  double moving_seconds = 0;
  /// With the trace and the checkpoints.
  double seconds = 0;
  diagnostics::Trace trace;
};

/// The one driver of an ensemble: it owns the phases, thinning and the trace.
class Driver {
 public:
  /// `ranks` may be null.
  Driver(const Plan& plan, const FitData& data, support::ThreadPool& pool, Ranks* ranks);

  bool finished() const { return progress.tick >= plan_.ticks(); }
  double share_done() const {
    return static_cast<double>(progress.tick) / static_cast<double>(plan_.ticks());
  }
  std::size_t step() const { return progress.tick - std::min(progress.tick, plan_.warm_start); }
  std::string phase() const;

  /// Works for a fraction of a second. Returns the chains' records if they are then a draw, and
  /// else nothing. Throws SamplingError if a fixed step size diverges.
  std::vector<float> advance();

  Ensemble& ensemble() { return *ensemble_; }
  /// The mean kinetic temperature after the last `advance`.
  double temperature() const { return temperature_; }

  Progress progress;

 private:
  std::size_t next_stop() const;
  void inspect(const std::vector<float>& records);
  void add_trace_point(const std::vector<float>& records);

  Plan plan_;
  support::ThreadPool& pool_;
  std::unique_ptr<Ensemble> ensemble_;
  prediction::Model members_;
  features::Dataset traced_train_;
  features::Dataset traced_test_;
  double temperature_ = 0;
};

}  // namespace hfhr::fitting
