#include "pws/runtime/parallel.hpp"

#include <algorithm>
#include <chrono>
#include <thread>

#include "check.hpp"

namespace {

// Long enough that a run goes on past its serial start.
void nap() { std::this_thread::sleep_for(std::chrono::microseconds(100)); }

}  // namespace

TEST(each_task_runs_once) {
  std::vector<int> runs(300);
  pws::parallel_for(300, {4, {}}, [&] { return [&](std::int64_t i) { nap(), ++runs[i]; }; });
  CHECK(std::count(runs.begin(), runs.end(), 1) == 300);
}

TEST(the_lowest_failure_is_the_one_reported) {
  for (const int threads : {1, 5}) {
    std::int64_t reported = -1;
    try {
      pws::parallel_for(300, {threads, {}}, [] {
        return [](std::int64_t i) {
          for (int wait = 0; wait < (i == 100 ? 50 : 1); ++wait) nap();
          if (i >= 100) throw i;
        };
      });
    } catch (std::int64_t index) {
      reported = index;
    }
    CHECK(reported == 100);
  }
}

TEST(a_poll_that_throws_stops_endless_tasks) {
  for (const int threads : {1, 3}) {
    bool stopped = false;
    try {
      pws::parallel_for(100, {threads, [](std::int64_t) { throw 'x'; }}, [] {
        return [](std::int64_t i) {
          nap();
          if (i < 10) return;
          for (;; nap()) pws::checkpoint();
        };
      });
    } catch (char) {
      stopped = true;
    }
    CHECK(stopped);
  }
}
