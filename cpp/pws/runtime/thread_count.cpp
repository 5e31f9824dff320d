#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <fstream>
#include <limits>
#include <string>
#include <thread>

#include "pws/runtime/parallel.hpp"

#ifdef __linux__
#include <sched.h>
#endif

namespace pws {
namespace {

int affinity() {
#ifdef __linux__
  cpu_set_t set;
  if (sched_getaffinity(0, sizeof set, &set) == 0) return CPU_COUNT(&set);
#endif
  return static_cast<int>(std::thread::hardware_concurrency());
}

// OpenMP ignores a container's CPU quota, and threads beyond it only wait for each other.
int quota() {
  double allowed = 0, period = 0;
  if (std::ifstream version2("/sys/fs/cgroup/cpu.max"); version2) {
    version2 >> allowed >> period;  // "max" leaves these at zero.
  } else {
    std::ifstream("/sys/fs/cgroup/cpu/cpu.cfs_quota_us") >> allowed;
    std::ifstream("/sys/fs/cgroup/cpu/cpu.cfs_period_us") >> period;
  }
  if (allowed <= 0 || period <= 0) return std::numeric_limits<int>::max();
  return static_cast<int>(std::ceil(allowed / period));
}

}  // namespace

int default_threads() {
  if (const char* text = std::getenv("OMP_NUM_THREADS")) {
    const long wanted = std::strtol(text, nullptr, 10);
    if (wanted > 0) return static_cast<int>(std::min(wanted, 1024L));
  }
  return std::max(std::min(affinity(), quota()), 1);
}

}  // namespace pws
