#pragma once

namespace hfhr::support {

/// log √(2π)
inline constexpr double kLogRootTwoPi = 0.91893853320467274;

double normal_cdf(double z);

/// For 0 < p < 1.
double normal_quantile(double p);

}  // namespace hfhr::support
