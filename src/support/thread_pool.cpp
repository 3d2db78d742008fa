#include "support/thread_pool.hpp"

#include <system_error>
#include <utility>

#include "hfhr/error.hpp"

namespace hfhr::support {
namespace {

template <class Condition>
void stay_awake(std::chrono::microseconds patience, Condition is_met) {
  const auto end = std::chrono::steady_clock::now() + patience;
  while (!is_met() && std::chrono::steady_clock::now() < end) std::this_thread::yield();
}

}  // namespace

ThreadPool::ThreadPool(std::size_t threads, std::chrono::microseconds patience)
    : patience_(patience) {
  try {
    for (std::size_t i = 1; i < threads; ++i) workers_.emplace_back([this] { serve(); });
  } catch (const std::system_error&) {
    // Under a limit on threads, those that did start do the same work.
  }
}

ThreadPool::~ThreadPool() {
  {
    const std::lock_guard lock(mutex_);
    closing_ = true;
    ++round_;
  }
  started_.notify_all();
  for (std::thread& worker : workers_) worker.join();
}

void ThreadPool::for_each(std::size_t count, const std::function<void(std::size_t)>& task) {
  if (should_stop && should_stop()) throw Interrupted("stopped on request");
  if (count == 1) return task(0);
  std::unique_lock lock(mutex_);
  task_ = &task;
  count_ = count;
  next_ = 0;
  ++round_;
  lock.unlock();
  started_.notify_all();
  take_tasks();
  stay_awake(patience_, [this] { return busy_ == 0; });
  lock.lock();
  finished_.wait(lock, [this] { return busy_ == 0; });
  task_ = nullptr;
  if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
}

void ThreadPool::serve() {
  for (std::size_t seen = 0;;) {
    stay_awake(patience_, [&] { return round_ != seen; });
    std::unique_lock lock(mutex_);
    started_.wait(lock, [&] { return round_ != seen; });
    if (closing_) return;
    seen = round_;
    if (task_ == nullptr) continue;
    ++busy_;
    lock.unlock();
    take_tasks();
    lock.lock();
    const bool is_last = --busy_ == 0;
    lock.unlock();
    if (is_last) finished_.notify_one();
  }
}

void ThreadPool::take_tasks() {
  try {
    for (std::size_t i = next_++; i < count_; i = next_++) (*task_)(i);
  } catch (...) {
    next_ = count_;
    const std::lock_guard lock(mutex_);
    failure_ = std::current_exception();
  }
}

}  // namespace hfhr::support
