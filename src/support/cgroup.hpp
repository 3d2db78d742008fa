#pragma once

#include <cmath>
#include <filesystem>

namespace hfhr::support {

/// What a container or a batch job allows this process.
struct CgroupLimits {
  double bytes = HUGE_VAL;
  double cores = HUGE_VAL;
};

/// The tightest limits of the process's control groups and their parents, in version 1 or 2.
/// `root` is where /proc and /sys are found.
CgroupLimits read_cgroup_limits(const std::filesystem::path& root = "/");

}  // namespace hfhr::support
