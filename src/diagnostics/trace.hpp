#pragma once

#include <cmath>
#include <cstddef>
#include <string>
#include <vector>

namespace hfhr::diagnostics {

/// The NLL of the ensemble's members at one step.
struct TracePoint {
  std::size_t step = 0;
  std::size_t gradient_evaluations = 0;
  /// Spent on moving the chains; scoring is left out.
  double seconds = 0;
  double train_nll = NAN;
  double test_nll = NAN;
};

using Trace = std::vector<TracePoint>;

inline constexpr const char* kTraceColumns = "step,gradient_evaluations,seconds,train_nll,test_nll";

/// The cells of `kTraceColumns`.
std::string to_csv(const TracePoint& point);

}  // namespace hfhr::diagnostics
