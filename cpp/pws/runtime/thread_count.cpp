#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <fstream>
#include <limits>
#include <sstream>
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

constexpr int kNoQuota = std::numeric_limits<int>::max();

bool lists_cpu(const std::string& names) { return ("," + names + ",").find(",cpu,") != names.npos; }

// This process's cgroup, from lines such as "0::/a/b" (version 2) and "4:cpu,cpuacct:/a/b".
std::string own_cgroup(const std::string& root, bool version2) {
  std::ifstream lines(root + "/proc/self/cgroup");
  std::string number, controllers, path;
  while (getline(lines, number, ':') && getline(lines, controllers, ':') && getline(lines, path)) {
    if (version2 ? controllers.empty() : lists_cpu(controllers)) return path;
  }
  return "";
}

// The least quota of the folder `mount` + `path` and of those above it, up to `mount`.
int least_quota(const std::string& mount, std::string path, bool version2) {
  double least = kNoQuota;
  for (;; path.erase(path.rfind('/'))) {
    double allowed = 0, period = 0;
    if (version2) {
      std::ifstream(mount + path + "/cpu.max") >> allowed >> period;  // "max" leaves them at zero.
    } else {
      std::ifstream(mount + path + "/cpu.cfs_quota_us") >> allowed;
      std::ifstream(mount + path + "/cpu.cfs_period_us") >> period;
    }
    if (allowed > 0 && period > 0) least = std::min(least, std::ceil(allowed / period));
    if (path.find('/') == path.npos) return static_cast<int>(least);
  }
}

}  // namespace

// OpenMP ignores a container's CPU quota, and threads beyond it only wait for each other.
int cpu_quota(const std::string& root) {
  int least = std::min(least_quota(root + "/sys/fs/cgroup", "", true),
                       least_quota(root + "/sys/fs/cgroup/cpu", "", false));
  std::ifstream mounts(root + "/proc/self/mountinfo");
  for (std::string line; getline(mounts, line);) {
    // As in "31 25 0:27 /top /sys/fs/cgroup/cpu rw shared:9 - cgroup cgroup rw,cpu,cpuacct".
    const std::size_t dash = line.find(" - cgroup");
    if (dash == line.npos) continue;
    std::string skip, top, mount, type, options;
    std::istringstream(line) >> skip >> skip >> skip >> top >> mount;
    std::istringstream(line.substr(dash)) >> skip >> type >> skip >> options;
    const bool version2 = type == "cgroup2";
    if (!version2 && !lists_cpu(options)) continue;
    // A container's mount shows only the cgroups from `top` down.
    if (top == "/") top.clear();
    const std::string own = own_cgroup(root, version2);
    const std::string path = (own + "/").starts_with(top + "/") ? own.substr(top.size()) : "";
    least = std::min(least, least_quota(root + mount, path, version2));
  }
  return least;
}

int default_threads() {
  if (const char* text = std::getenv("OMP_NUM_THREADS")) {
    const long wanted = std::strtol(text, nullptr, 10);
    if (wanted > 0) return static_cast<int>(std::min(wanted, 1024L));
  }
  return std::max(std::min(affinity(), cpu_quota()), 1);
}

}  // namespace pws
