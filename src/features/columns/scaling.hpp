#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <vector>

namespace hfhr::features {

struct Scaling {
  double centre = 0;
  double scale = 0;                    ///< 0 if the values are all alike
  std::optional<std::size_t> outlier;  ///< the index of the farthest value that was winsorised
};

/// The mean and standard deviation, with gross outliers first pulled in. NaNs are passed over.
Scaling fit_scaling(const std::vector<double>& values);

/// The same with no value pulled in.
Scaling plain_scaling(const std::vector<double>& values);

/// In scales from the centre: as far as most values go.
inline constexpr double kBulk = 3;

/// A standardised value, which beyond `reach` grows only by its log.
inline double within_reach(double z, double reach) {
  const double beyond = std::min(std::abs(z), 1e300) - reach;
  return beyond <= 0 ? z : std::copysign(reach + std::log1p(beyond), z);
}

}  // namespace hfhr::features
