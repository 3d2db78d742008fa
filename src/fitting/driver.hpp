#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <vector>

#include "diagnostics/trace.hpp"
#include "fitting/ensemble.hpp"
#include "fitting/ranks.hpp"
#include "fitting/tables.hpp"
#include "prediction/model.hpp"

namespace hfhr::fitting {

struct Progress {
  std::size_t tick = 0;
  /// Spent on moving the chains.
  double moving_seconds = 0;
  /// With the trace and the checkpoints.
  double seconds = 0;
  diagnostics::Trace trace;
  /// As decided so far.
  Lengths lengths;
  /// The estimated NLL on new rows at each review of an open warm-up.
  std::vector<double> reviews;
};

/// The one driver of an ensemble: it owns the lengths, thinning and the trace.
class Driver {
 public:
  /// `ranks` may be null.
  Driver(const Plan& plan, const EncodedSplit& data, support::ThreadPool& pool, Ranks* ranks);

  /// With the lengths as decided so far.
  const Plan& plan() const { return plan_; }
  /// Takes up a saved run. The settings may ask for more steps than it had.
  void restore(Progress saved, std::string_view state);

  bool finished() const { return progress.tick >= plan_.ticks(); }
  /// An estimate while warm-up is open.
  double share_done() const;
  std::size_t step() const { return progress.tick - std::min(progress.tick, plan_.warm_start); }
  std::string phase() const;

  /// Works for a fraction of a second. Returns the chains' records if they are then a draw, and
  /// else nothing. Throws SamplingError if a fixed step size diverges.
  std::vector<float> advance();

  /// Whether the settings leave it to the run to double its steps, which it does once at most.
  bool may_sample_longer() const;
  void sample_longer();

  Ensemble& ensemble() { return *ensemble_; }
  /// The mean kinetic temperature after the last `advance`.
  double temperature() const { return temperature_; }

  Progress progress;

 private:
  std::size_t next_stop() const;
  void inspect(const std::vector<float>& records);
  void score(const std::vector<float>& records);
  void replace(const std::vector<bool>& is_stranded);
  void keep_time_limit();
  void set_lengths(Lengths lengths) { plan_.lengths = progress.lengths = lengths; }

  Plan plan_;
  support::ThreadPool& pool_;
  std::unique_ptr<Ensemble> ensemble_;
  prediction::Model members_;
  features::Dataset traced_train_;
  features::Dataset traced_test_;
  double temperature_ = 0;
};

}  // namespace hfhr::fitting
