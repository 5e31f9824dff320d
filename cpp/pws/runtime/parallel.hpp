// The one place that knows about threads.
#pragma once

#include <cstdint>
#include <functional>
#include <string>

namespace pws {

struct Execution {
  int threads = 0;  // 0 means default_threads().

  // Called on the calling thread about every 50 ms with the tasks done so far. If it throws, the
  // run stops and the exception goes to the caller.
  std::function<void(std::int64_t done)> poll;
};

// OMP_NUM_THREADS, else the smaller of the CPU affinity and the container's quota.
int default_threads();

// The least CPU quota of this process's cgroups and their ancestors, in whole processors, or the
// largest int if there is none. Tests give a `root` that stands for the file system's.
int cpu_quota(const std::string& root = "");

bool has_openmp();

using Task = std::function<void(std::int64_t index)>;

// Runs tasks 0 ... count-1, handed out as threads become free. Each thread calls `make_task`
// once, so its task can own scratch memory. If tasks throw, the lowest one's exception is rethrown.
void parallel_for(std::int64_t count, const Execution& execution,
                  const std::function<Task()>& make_task);

// Lets a long task be stopped: throws if the run is ending. Costs about 30 ns.
void checkpoint();

}  // namespace pws
