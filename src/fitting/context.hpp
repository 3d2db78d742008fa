#pragma once

#include <stdexcept>
#include <string>

namespace hfhr::fitting {

class Ranks;

/// Thrown once an interrupted run has been saved.
class Interrupted : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// What surrounds a run. By default it is one process that says nothing and is never interrupted.
class Context {
 public:
  virtual ~Context() = default;

  virtual void notice(const std::string& /*sentence*/) {}
  /// `done` is the share of the whole job.
  virtual void progress(const std::string& /*phase*/, double /*done*/) {}
  virtual bool stop_requested() { return false; }

  Ranks* ranks = nullptr;
};

}  // namespace hfhr::fitting
