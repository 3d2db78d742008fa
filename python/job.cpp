#include "python/job.hpp"

#include <pthread.h>
#include <unistd.h>

#include <atomic>
#include <chrono>
#include <mutex>
#include <system_error>
#include <thread>
#include <utility>

namespace hfhr::python {
namespace {

std::atomic<int> running_jobs = 0;
std::atomic<bool> is_exiting = false;

}  // namespace

void take_lock(PyThreadState* state) noexcept {
  try {
    PyEval_RestoreThread(state);
  } catch (...) {
    // Before 3.14 Python ends such a thread by unwinding it, which C++ frames cannot survive.
    for (;;) pause();
  }
}

struct Job::Monitor {
  Callbacks callbacks() {
    return {[this](const std::string& sentence) {
              const std::lock_guard lock(mutex);
              notices.push_back(sentence);
            },
            [this](const std::string& new_phase, double new_done) {
              const std::lock_guard lock(mutex);
              phase = new_phase;
              done = new_done;
            },
            [this] { return is_stopped || is_exiting; }};
  }

  std::atomic<bool> is_stopped = false;
  std::mutex mutex;
  std::vector<std::string> notices;
  std::string phase = "reading";
  double done = 0;
};

Job::Job(std::function<Answer(const Callbacks&)> work) : monitor_(std::make_shared<Monitor>()) {
  auto task = std::make_shared<std::packaged_task<Answer(const Callbacks&)>>(std::move(work));
  answer_ = task->get_future();
  auto run = [task, monitor = monitor_]() mutable {
    (*task)(monitor->callbacks());
    task.reset();  // It may hold the last use of a model, whose file then closes.
    --running_jobs;
  };
  task.reset();
  ++running_jobs;
  const auto shared = std::make_shared<decltype(run)>(std::move(run));
  try {
    std::thread([shared] { (*shared)(); }).detach();
  } catch (const std::system_error&) {
    // Under a limit on threads, the caller does the work.
    without_lock([&] { (*shared)(); });
  }
}

bool Job::wait(double seconds) const {
  return without_lock([&] {
    return answer_.wait_for(std::chrono::duration<double>(seconds)) == std::future_status::ready;
  });
}

void Job::stop() { monitor_->is_stopped = true; }

std::tuple<std::vector<std::string>, std::string, double> Job::news() {
  const std::lock_guard lock(monitor_->mutex);
  return {std::exchange(monitor_->notices, {}), monitor_->phase, monitor_->done};
}

void Job::end_with_the_interpreter() {
  Py_AtExit([] {
    is_exiting = true;
    while (running_jobs > 0) std::this_thread::sleep_for(std::chrono::milliseconds(1));
  });
  // The child of a fork has none of the threads.
  pthread_atfork(nullptr, nullptr, [] { running_jobs = 0; });
}

}  // namespace hfhr::python
