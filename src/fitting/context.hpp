#pragma once

#include <string>

#include "hfhr/error.hpp"
#include "support/notice.hpp"

namespace hfhr::fitting {

class Ranks;

/// What surrounds a run. By default it is one process that says nothing and is never interrupted.
class Context {
 public:
  virtual ~Context() = default;

  virtual void notice(const Note& /*note*/) {}
  /// `done` is the share of the whole job.
  virtual void progress(const std::string& /*phase*/, double /*done*/) {}
  virtual bool stop_requested() { return false; }

  Ranks* ranks = nullptr;
};

}  // namespace hfhr::fitting
