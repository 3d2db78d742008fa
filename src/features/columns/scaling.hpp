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

}  // namespace hfhr::features
