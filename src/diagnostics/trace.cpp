#include "diagnostics/trace.hpp"

#include <fmt/format.h>

#include "support/text.hpp"

namespace hfhr::diagnostics {

std::string to_csv(const TracePoint& point) {
  return fmt::format("{},{},{},{},{}", point.step, point.gradient_evaluations, point.seconds,
                     support::csv_number(point.train_nll), support::csv_number(point.test_nll));
}

}  // namespace hfhr::diagnostics
