#pragma once

// `compare --tune`: each sampler at its own best fixed step, friction and α.

#include <cstddef>
#include <string>
#include <vector>

#include "fitting/context.hpp"
#include "study/race.hpp"

namespace hfhr::study {

struct Tuned {
  /// The largest stable step size at each γ.
  std::vector<std::pair<double, double>> stability_limits;
  /// The same at the best γ and α.
  double stability_limit = 0;
  std::size_t trials = 0;
  /// With a seed that the search has not used, since it picked what was lucky on its own.
  Settings best;
};

struct Search {
  Goal goal;
  std::vector<Tuned> samplers;
};

/// Searches on the training rows alone, with the same number of trials for each sampler. A sampler
/// that has α is searched twice: with α = 0 and with α free. `base.steps` is the budget of
/// gradients for a trial.
Search search_settings(const Settings& base, std::optional<Goal> goal,
                       const std::vector<std::string>& samplers, std::vector<double> gammas,
                       const fitting::EncodedSplit& data, support::ThreadPool& pool,
                       fitting::Context& context);

}  // namespace hfhr::study
