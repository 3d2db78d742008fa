#pragma once

// Long work runs on a thread that never touches Python. The caller only waits, so Ctrl-C ends the
// wait at once, and the interpreter may exit meanwhile.

#include <nanobind/nanobind.h>

#include <functional>
#include <future>
#include <memory>
#include <string>
#include <tuple>
#include <vector>

#include "hfhr/fit.hpp"

namespace hfhr::python {

/// Takes the interpreter's lock again. A daemon thread that asks for it during exit stays here.
void take_lock(PyThreadState* state) noexcept;

template <class Work>
auto without_lock(Work work) {
  const std::unique_ptr<PyThreadState, decltype(&take_lock)> state(PyEval_SaveThread(), &take_lock);
  return work();
}

class Job {
 public:
  /// Called with the interpreter's lock, to turn what the work found into Python's objects.
  using Answer = std::function<nanobind::object()>;

  explicit Job(std::function<Answer(const Callbacks&)> work);

  /// Whether it has ended.
  bool wait(double seconds) const;
  void stop();
  /// The notices since the last call, the phase, and the share that is done.
  std::tuple<std::vector<std::string>, std::string, double> news();
  /// Once, after it has ended. Throws what the work threw.
  nanobind::object result() { return answer_.get()(); }

  /// Has the exit stop every job and wait for it, before the libraries that it uses are torn down.
  static void end_with_the_interpreter();

 private:
  struct Monitor;

  std::shared_ptr<Monitor> monitor_;
  std::future<Answer> answer_;
};

}  // namespace hfhr::python
