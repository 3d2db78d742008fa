#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <vector>

#include "fitting/ensemble.hpp"

namespace hfhr::fitting {

/// The processes of a job. Rank 0 leads: it alone reads and writes files, and the others only move
/// their share of the chains when it asks. Every rank makes the same calls in the same order.
class Ranks {
 public:
  virtual ~Ranks() = default;

  virtual std::size_t rank() const = 0;
  virtual std::size_t size() const = 0;
  /// This rank's share of its machine's cores.
  virtual std::size_t cores() const = 0;
  /// From rank 0 to all.
  virtual void broadcast(std::string& bytes) = 0;
  /// To rank 0, joined in the order of the ranks.
  virtual std::string gather(const std::string& bytes) = 0;
};

/// On rank 0: an ensemble whose chains are spread over all ranks.
std::unique_ptr<Ensemble> make_spread_ensemble(const Plan& plan, const models::Rows& rows,
                                               Ranks& ranks, support::ThreadPool& pool);

/// On every other rank: works for rank 0 until it calls `dismiss`.
void serve(Ranks& ranks);
void dismiss(Ranks& ranks);

/// The threads that the settings ask for. `ranks` may be null.
std::size_t thread_count(const Settings& settings, const Ranks* ranks);

}  // namespace hfhr::fitting
