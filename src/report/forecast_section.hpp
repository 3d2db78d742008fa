#pragma once

#include <string>

#include "diagnostics/forecast.hpp"
#include "report/page.hpp"

namespace hfhr::report {

/// The model's error beside that of the naive forecast, or nothing if there is none.
std::string forecast_text(const diagnostics::Forecast& forecast);

/// Draws a forecast with 90% intervals against time, if there is one. It saves forecast.svg.
void add_forecast(Page& page, const diagnostics::Forecast& forecast, const std::string& target);

}  // namespace hfhr::report
