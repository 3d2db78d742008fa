#pragma once

#include <string>
#include <vector>

#include "diagnostics/risks.hpp"
#include "report/page.hpp"

namespace hfhr::report {

/// A few sentences on how well the rarer of two `classes` is found in rows that the model did not
/// train on.
std::string risk_text(const diagnostics::Risks& risks, const std::vector<std::string>& classes);

/// Calibration by risk, lift, and a table of thresholds. It saves calibration.svg and lift.svg.
void add_risks(Page& page, const diagnostics::Risks& risks,
               const std::vector<std::string>& classes);

}  // namespace hfhr::report
