#include "support/machine.hpp"

#include <sched.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <thread>

#include "support/cgroup.hpp"
#include "support/text.hpp"
#include "support/wording.hpp"

namespace hfhr::support {
namespace {

double memory_limit() {
  double limit =
      static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGE_SIZE));
  rlimit address_space{};
  if (getrlimit(RLIMIT_AS, &address_space) == 0) {
    limit = std::min(limit, static_cast<double>(address_space.rlim_cur));
  }
  return std::min(limit, read_cgroup_limits().bytes);
}

std::size_t allowed_cores() {
#ifdef __linux__
  cpu_set_t cores;
  if (sched_getaffinity(0, sizeof cores, &cores) == 0)
    return static_cast<std::size_t>(CPU_COUNT(&cores));
#endif
  return std::max(1U, std::thread::hardware_concurrency());
}

}  // namespace

std::size_t available_cores() {
  static const double quota = std::ceil(read_cgroup_limits().cores);
  return static_cast<std::size_t>(std::min(quota, static_cast<double>(allowed_cores())));
}

void require_memory(double bytes, std::string_view what, const Message& remedy) {
  static const double limit = memory_limit();
  if (bytes <= limit) return;
  throw input_error("{} would need {} of memory, and this machine has {}. {}", what,
                    describe_bytes(bytes), describe_bytes(limit), remedy);
}

void require_disk(const std::filesystem::path& folder, double bytes, const Message& remedy) {
  std::error_code unknown;
  const auto room = static_cast<double>(std::filesystem::space(folder, unknown).available);
  if (unknown || bytes <= room) return;
  throw input_error("'{}' needs {} of disk space, and only {} is free. {}", folder.string(),
                    describe_bytes(bytes), describe_bytes(room), remedy);
}

}  // namespace hfhr::support
