#pragma once

namespace hfhr::support {

double normal_cdf(double z);

/// For 0 < p < 1.
double normal_quantile(double p);

}  // namespace hfhr::support
