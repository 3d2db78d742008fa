#include "cli/terminal.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <cmath>
#include <csignal>
#include <cstdio>

namespace hfhr::cli {
namespace {

volatile std::sig_atomic_t is_listening = 0;
volatile std::sig_atomic_t stop_was_requested = 0;

void on_signal(int /*signal*/) {
  if (is_listening == 0) _exit(kExitInterrupted);
  stop_was_requested = 1;
}

void print(const std::string& text) { std::fputs(text.c_str(), stderr); }

std::string describe_time(double seconds) {
  if (seconds < 100) return fmt::format("{:.0f} s", std::ceil(seconds));
  return seconds < 6000 ? fmt::format("{:.0f} min", seconds / 60)
                        : fmt::format("{:.1f} h", seconds / 3600);
}

}  // namespace

Terminal::Terminal(bool quiet) : quiet_(quiet), draws_bar_(isatty(STDERR_FILENO) != 0) {
  std::signal(SIGINT, on_signal);
  std::signal(SIGTERM, on_signal);
  std::signal(SIGXFSZ, SIG_IGN);  // A write past a size limit then fails like one to a full disk.
}

void Terminal::notice(const Note& note) {
  clear_bar();
  if (!quiet_) print(note.sentence().worded() + '\n');
}

void Terminal::progress(const std::string& phase, double done) {
  constexpr std::size_t kBar = 24;
  const double now = stopwatch_.seconds();
  if (first_done_ < 0) {  // A resumed run does not start from nothing.
    first_done_ = done;
    first_seconds_ = now;
    next_update_ = now + (draws_bar_ ? 0.1 : 1);
  }
  if (quiet_ || now < next_update_ || done <= first_done_) return;
  next_update_ = now + (draws_bar_ ? 0.1 : 2 + now / 4);
  const double left = (now - first_seconds_) * (1 - done) / (done - first_done_);
  const std::string status = fmt::format("{:3.0f}% {}{}", 100 * done, phase,
                                         done < 1 ? ", " + describe_time(left) + " left" : "");
  const auto filled = static_cast<std::size_t>(done * kBar);
  print(draws_bar_ ? fmt::format("\r[{:<{}}] {:.52}\x1b[K", std::string(filled, '#'), kBar, status)
                   : status + '\n');
  bar_is_shown_ = draws_bar_;
}

bool Terminal::stop_requested() {
  is_listening = 1;
  return stop_was_requested != 0;
}

void Terminal::clear_bar() {
  if (bar_is_shown_) print("\r\x1b[K");
  bar_is_shown_ = false;
}

}  // namespace hfhr::cli
