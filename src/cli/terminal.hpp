#pragma once

#include <string>

#include "fitting/context.hpp"
#include "support/stopwatch.hpp"

namespace hfhr::cli {

inline constexpr int kExitInterrupted = 130;

/// Notices and progress on standard error, and Ctrl-C and SIGTERM as requests to stop. Until a run
/// asks for such requests it has nothing to save, and a signal ends the program at once.
class Terminal : public fitting::Context {
 public:
  explicit Terminal(bool quiet);
  ~Terminal() override { clear_bar(); }

  void notice(const Note& note) override;
  void progress(const std::string& phase, double done) override;
  bool stop_requested() override;

 private:
  void clear_bar();

  bool quiet_;
  bool draws_bar_;
  bool bar_is_shown_ = false;
  support::Stopwatch stopwatch_;
  double next_update_ = 0;
  double first_seconds_ = 0;
  double first_done_ = -1;
};

}  // namespace hfhr::cli
