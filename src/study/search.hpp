#pragma once

// `compare --tune`: each sampler at its own best fixed step, friction and α.

#include <cstddef>
#include <string>
#include <vector>

#include "fitting/context.hpp"
#include "study/curves.hpp"

namespace hfhr::study {

/// The band of train NLL that a sampler has to reach and stay in. It has a lower edge because
/// chains that run too hot can score better than the posterior does.
struct Goal {
  double settled = 0;
  double tolerance = 0;

  std::optional<diagnostics::TracePoint> met_by(const Curve& curve) const {
    return curve.settles_within(settled - tolerance, settled + tolerance);
  }
};

struct Estimate {
  double mean = NAN;
  double error = NAN;
};

struct Tuned {
  /// The largest stable step size at each γ.
  std::vector<std::pair<double, double>> stability_limits;
  /// The same at the best γ and α.
  double stability_limit = 0;
  std::size_t trials = 0;
  /// At the best setting, on the first of the fresh seeds.
  Curve curve;
  std::size_t seeds = 0;
  std::size_t seeds_that_reached = 0;
  /// To meet the goal, over the seeds that did.
  Estimate gradients;
  Estimate seconds;
};

struct Search {
  Goal goal;
  std::vector<Tuned> samplers;
};

/// Searches on the training rows alone, with the same number of trials for each sampler. A sampler
/// that has α is searched twice: with α = 0 and with α free. `base.steps` is the budget of
/// gradients for a trial.
Search search_settings(const Settings& base, const std::vector<std::string>& samplers,
                       std::vector<double> gammas, const fitting::EncodedSplit& data,
                       support::ThreadPool& pool, fitting::Context& context);

}  // namespace hfhr::study
