#include <filesystem>
#include <fstream>
#include <limits>
#include <map>
#include <random>

#include "check.hpp"
#include "pws/runtime/parallel.hpp"

namespace {

// The quota on a made-up machine that has these files.
int quota_with(const std::map<std::string, std::string>& files) {
  namespace fs = std::filesystem;
  const fs::path root =
      fs::temp_directory_path() / ("pws-" + std::to_string(std::random_device()()));
  for (const auto& [name, text] : files) {
    fs::create_directories((root / name).parent_path());
    std::ofstream(root / name) << text << "\n";
  }
  const int quota = pws::cpu_quota(root.string());
  fs::remove_all(root);
  return quota;
}

int version2(const char* top, const char* middle, const char* own) {
  return quota_with(
      {{"proc/self/cgroup", "0::/pods/a:1"},
       {"proc/self/mountinfo", "31 25 0:27 / /sys/fs/cgroup rw shared:9 - cgroup2 none rw"},
       {"sys/fs/cgroup/cpu.max", top},
       {"sys/fs/cgroup/pods/cpu.max", middle},
       {"sys/fs/cgroup/pods/a:1/cpu.max", own},
       {"sys/fs/cgroup/pods/other/cpu.max", "100 100"}});
}

}  // namespace

TEST(the_least_quota_among_the_ancestors_holds) {
  CHECK(version2("max 100", "max 100", "250 100") == 3);
  CHECK(version2("800 100", "200 100", "400 100") == 2);
  CHECK(version2("500 100", "max 100", "max 100") == 5);
  CHECK(version2("max 100", "", "max 100") == std::numeric_limits<int>::max());
}

TEST(version_1_is_read_below_a_containers_own_mount) {
  CHECK(quota_with(
            {{"proc/self/cgroup", "5:cpuset:/\n4:cpuacct,cpu:/docker/c/job/step\n0::/"},
             {"proc/self/mountinfo", "31 25 0:27 /docker/c /cg rw - cgroup cgroup rw,cpuacct,cpu"},
             {"cg/job/cpu.cfs_quota_us", "300"},
             {"cg/job/cpu.cfs_period_us", "100"},
             {"cg/job/step/cpu.cfs_quota_us", "-1"},
             {"cg/job/step/cpu.cfs_period_us", "100"}}) == 3);
}

TEST(without_proc_the_usual_mount_is_read) {
  CHECK(quota_with({{"sys/fs/cgroup/cpu.max", "50 100"}}) == 1);
}
