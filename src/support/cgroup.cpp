#include "support/cgroup.hpp"

#include <algorithm>
#include <fstream>
#include <set>
#include <sstream>
#include <string>

namespace hfhr::support {
namespace {

// No limit is written as "max" or as −1.
void tighten(double& limit, double value) {
  if (value > 0) limit = std::min(limit, value);
}

double number_in(const std::filesystem::path& file) {
  double value = 0;
  std::ifstream(file) >> value;
  return value;
}

void read_group(const std::filesystem::path& group, CgroupLimits& limits) {
  tighten(limits.bytes, number_in(group / "memory.max"));
  tighten(limits.bytes, number_in(group / "memory.limit_in_bytes"));
  double quota = number_in(group / "cpu.cfs_quota_us");
  double period = number_in(group / "cpu.cfs_period_us");
  if (period == 0) std::ifstream(group / "cpu.max") >> quota >> period;
  if (period > 0) tighten(limits.cores, quota / period);
}

std::set<std::string> names_in(const std::string& list) {
  std::set<std::string> names;
  std::istringstream stream(list);
  for (std::string name; std::getline(stream, name, ',');) names.insert(name);
  return names;
}

// The folder of controllers that are mounted together may name them in any order, or only some.
std::filesystem::path folder_of(const std::string& controllers,
                                const std::filesystem::path& mounts) {
  std::error_code error;
  if (is_directory(mounts / controllers, error)) return mounts / controllers;
  for (std::filesystem::directory_iterator entry(mounts, error), end; entry != end;
       entry.increment(error)) {
    if (std::ranges::includes(names_in(controllers), names_in(entry->path().filename())))
      return entry->path();
  }
  return mounts / controllers;
}

}  // namespace

CgroupLimits read_cgroup_limits(const std::filesystem::path& root) {
  CgroupLimits limits;
  const std::filesystem::path mounts = root / "sys/fs/cgroup";
  read_group(mounts, limits);
  std::ifstream memberships(root / "proc/self/cgroup");
  // A line is number:controllers:path, and version 2 names no controllers.
  for (std::string number, controllers, path; std::getline(memberships, number, ':') &&
                                              std::getline(memberships, controllers, ':') &&
                                              std::getline(memberships, path);) {
    // A container may see only its own group, at the top, so every level is tried.
    std::filesystem::path group = folder_of(controllers, mounts);
    read_group(group, limits);
    for (const std::filesystem::path& name : std::filesystem::path(path).relative_path())
      read_group(group /= name, limits);
  }
  return limits;
}

}  // namespace hfhr::support
