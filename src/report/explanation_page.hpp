#pragma once

#include <string>

#include "report/page.hpp"
#include "report/result_text.hpp"

namespace hfhr::report {

/// The part of a run's page that shows what the model learned.
void add_explanation(Page& page, const fitting::Result& result);

std::string importance_csv(const diagnostics::Explanation& explanation);
std::string effects_csv(const diagnostics::Explanation& explanation);

}  // namespace hfhr::report
