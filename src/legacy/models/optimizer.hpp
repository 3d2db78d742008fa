#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace hfhr::legacy {

/// The numbers that a self-tuned optimizer saved in that format, as today's; none if they are
/// damaged. Those of format 2 are its steps, dimension, recoveries, scheme, γ, α and steering.
inline std::vector<double> upgrade_tuning(std::span<const double> saved, std::int64_t format,
                                          std::size_t warmup) {
  if (format > 2) return {saved.begin(), saved.end()};
  if (saved.size() < 6) return {};
  // Its scales had the step size in them. In warm-up they may still be 0, or missing.
  const double step = saved[0] < static_cast<double>(warmup) ? 0 : 1;
  return {saved[0], 0, step, saved[4], 0, 0, 0, 0, 0, 1, 1, 0, 0, saved[2]};
}

}  // namespace hfhr::legacy
