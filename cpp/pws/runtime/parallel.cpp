#include "pws/runtime/parallel.hpp"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <thread>
#include <utility>
#include <vector>

namespace pws {
namespace {

using Clock = std::chrono::steady_clock;
constexpr auto kPollInterval = std::chrono::milliseconds(50);
// A run that ends sooner than this never pays for starting threads.
constexpr auto kSerialTime = std::chrono::microseconds(300);

struct Stopped {};

class Loop;
thread_local Loop* current_loop = nullptr;

class Loop {
 public:
  Loop(std::int64_t count, const Execution& execution, const std::function<Task()>& make_task)
      : count_(count), execution_(execution), make_task_(make_task), failed_(count) {}

  void run() {
    work(1, start_ + kSerialTime);
    const std::int64_t left = std::min(count_, failed_.load()) - next_;
    if (left > 0 && !interrupted_) {
      const int wanted = execution_.threads > 0 ? execution_.threads : default_threads();
      const int threads = static_cast<int>(std::min<std::int64_t>(wanted, left));
      const std::int64_t chunk = std::clamp<std::int64_t>(left / (threads * 256), 1, 32);
      if (threads == 1) {
        work(chunk);
      } else {
        work_in_team(threads, chunk);
      }
    }
    if (interruption_) std::rethrow_exception(interruption_);
    if (failure_) std::rethrow_exception(failure_);
  }

  void check() {
    if (std::this_thread::get_id() == caller_ && Clock::now() >= next_poll_) poll();
    if (interrupted_) throw Stopped{};
  }

 private:
  void poll() {
    try {
      if (execution_.poll && !interrupted_) execution_.poll(done_);
    } catch (...) {
      interruption_ = std::current_exception();
      interrupted_ = true;
    }
    next_poll_ = Clock::now() + kPollInterval;
  }

  void work(std::int64_t chunk, Clock::time_point until = Clock::time_point::max()) noexcept {
    Loop* const outer = std::exchange(current_loop, this);
    std::int64_t index = 0;
    try {
      const Task task = make_task_();
      // Tasks below a failed one still run, so that any thread count reports the same failure.
      while (Clock::now() < until && (index = next_.fetch_add(chunk)) < failed_) {
        const std::int64_t begin = index, end = std::min(index + chunk, count_);
        for (; index < end; ++index) {
          check();
          task(index);
        }
        done_ += end - begin;
      }
    } catch (const Stopped&) {
    } catch (...) {
      const std::lock_guard lock(mutex_);
      if (index < failed_ || !failure_) {
        failure_ = std::current_exception();
        failed_ = index;
      }
    }
    current_loop = outer;
  }

  // The team starts from a fresh thread. libgomp ties its pool to the thread that starts it, so
  // none outlives the run to hang a forked child, and the caller is free to poll.
  void work_in_team(int threads, std::int64_t chunk) {
    bool finished = false;
    std::condition_variable signal;
    std::thread leader([&] {
      start_team(threads, chunk);
      const std::lock_guard lock(mutex_);
      finished = true;
      signal.notify_one();
    });
    std::unique_lock lock(mutex_);
    while (!signal.wait_for(lock, kPollInterval, [&] { return finished; })) {
      lock.unlock();
      poll();
      lock.lock();
    }
    lock.unlock();
    leader.join();
  }

  void start_team(int threads, std::int64_t chunk) {
#ifdef _OPENMP
#pragma omp parallel num_threads(threads)
    work(chunk);
#else
    std::vector<std::thread> team;
    try {
      while (std::ssize(team) + 1 < threads) team.emplace_back([=, this] { work(chunk); });
    } catch (const std::system_error&) {
      // The threads that did start share the work.
    }
    work(chunk);
    for (std::thread& member : team) member.join();
#endif
  }

  const std::int64_t count_;
  const Execution& execution_;
  const std::function<Task()>& make_task_;
  const std::thread::id caller_ = std::this_thread::get_id();
  const Clock::time_point start_ = Clock::now();
  Clock::time_point next_poll_ = start_ + kPollInterval;
  std::atomic<bool> interrupted_ = false;
  std::atomic<std::int64_t> failed_;
  std::exception_ptr failure_, interruption_;
  std::mutex mutex_;
  std::atomic<std::int64_t> next_ = 0, done_ = 0;
};

}  // namespace

bool has_openmp() {
#ifdef _OPENMP
  return true;
#else
  return false;
#endif
}

void parallel_for(std::int64_t count, const Execution& execution,
                  const std::function<Task()>& make_task) {
  if (count > 0) Loop(count, execution, make_task).run();
}

void checkpoint() {
  if (current_loop) current_loop->check();
}

}  // namespace pws
