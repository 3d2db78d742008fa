#pragma once

#include <cstddef>
#include <utility>

#include "support/lanes.hpp"

namespace hfhr::sampler {

/// Some state of a block of chains, as it was at the last two checks.
template <class T>
class RollbackBuffer {
 public:
  explicit RollbackBuffer(const support::Lanes<T>& first) : older_(first), newer_(first) {}

  /// Chains that failed this check must have been put back already.
  void remember(const support::Lanes<T>& now) {
    std::swap(older_, newer_);
    newer_ = now;
  }

  /// The newer state may already carry the instability; the older one was followed by a sound
  /// check.
  void put_back(support::Lanes<T>& now, std::size_t lane) {
    now.copy_lane(lane, older_);
    newer_.copy_lane(lane, older_);
  }

  const support::Lanes<T>& older() const { return older_; }

  template <class Visit>
  void visit_state(Visit& visit) {
    visit(older_);
    visit(newer_);
  }

 private:
  support::Lanes<T> older_;
  support::Lanes<T> newer_;
};

}  // namespace hfhr::sampler
