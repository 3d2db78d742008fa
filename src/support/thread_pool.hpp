#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstddef>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace hfhr::support {

/// Threads that share out numbered tasks. The caller is one of them.
class ThreadPool {
 public:
  /// Longer than the work that is done alone between the rounds of a step, or of a prediction.
  static constexpr std::chrono::milliseconds kUntilTheNextRound{10};

  /// A thread with nothing to do stays awake for `patience`. That pays where rounds of tasks follow
  /// each other faster than a sleeping thread wakes.
  explicit ThreadPool(std::size_t threads, std::chrono::microseconds patience = {});
  ~ThreadPool();

  std::size_t size() const { return workers_.size() + 1; }

  /// Runs task(0) … task(count − 1) and waits. Rethrows an exception that a task threw.
  void for_each(std::size_t count, const std::function<void(std::size_t)>& task);

  /// Asked before each round. If it answers true, `for_each` throws Interrupted.
  std::function<bool()> should_stop;

 private:
  void serve();
  void take_tasks();

  std::chrono::microseconds patience_;
  std::mutex mutex_;
  std::condition_variable started_;
  std::condition_variable finished_;
  const std::function<void(std::size_t)>* task_ = nullptr;
  std::size_t count_ = 0;
  std::atomic<std::size_t> next_ = 0;
  std::atomic<std::size_t> round_ = 0;
  std::atomic<std::size_t> busy_ = 0;
  bool closing_ = false;
  std::exception_ptr failure_;
  std::vector<std::thread> workers_;
};

}  // namespace hfhr::support
