#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "fitting/plan.hpp"
#include "models/rows.hpp"
#include "support/thread_pool.hpp"

namespace hfhr::fitting {

/// Many chains, wherever they run.
class Ensemble {
 public:
  virtual ~Ensemble() = default;

  /// Takes the ticks from `first` up to `end`, and returns each chain's record.
  virtual std::vector<float> advance(std::size_t first, std::size_t end,
                                     const Lengths& lengths) = 0;

  /// The whole state, chain after chain, so that any number of threads or ranks can take it up.
  virtual std::string save() = 0;
  virtual void load(std::string_view state) = 0;
};

struct ChainRange {
  std::size_t first = 0;
  std::size_t count = 0;
};

/// Throws InputError if that many chains are past the limits or this machine's memory.
void require_room(const Plan& plan, std::size_t chains);

/// Some of the plan's chains, on this process's threads. It keeps a copy of the rows.
std::unique_ptr<Ensemble> make_local_ensemble(const Plan& plan, const models::Rows& rows,
                                              ChainRange chains, support::ThreadPool& pool);

}  // namespace hfhr::fitting
