#pragma once

#include <cstddef>
#include <functional>
#include <vector>

namespace hfhr::prediction {

/// A record is one chain at one moment: its parameters, followed by these.
enum Statistic : std::size_t {
  kTemperature,
  kStepSize,
  kWarmupRecoveries,
  kRecoveries,  ///< after warm-up, so far
  kDiverged,    ///< 1 if the chain is lost for good
  kStatistics
};

/// Draws wherever they are kept. They are read a few at a time, since there may be more than fit
/// in memory.
struct Draws {
  std::size_t chains = 0;
  std::size_t per_chain = 0;
  std::size_t parameters = 0;
  /// Returns records [draw][chain] for `count` draws of every chain.
  std::function<std::vector<float>(std::size_t first, std::size_t count)> read;

  std::size_t total() const { return chains * per_chain; }
  std::size_t record_size() const { return parameters + kStatistics; }

  /// How many draws of every chain to read at once.
  std::size_t slab() const;

  /// Calls visit(first_draw, records) on each slab in turn.
  void for_each_slab(
      const std::function<void(std::size_t, const std::vector<float>&)>& visit) const;

  /// At most `most` evenly spaced draws of each chain, ending with the last.
  Draws thinned_to(std::size_t most) const;
  /// Just `count` of them, or all if they are fewer, evenly over the chains and along each.
  Draws spread(std::size_t count) const;
};

/// Draws in memory: records [draw][chain].
Draws hold_draws(std::vector<float> records, std::size_t chains, std::size_t parameters);

}  // namespace hfhr::prediction
