#pragma once

#include <string>

#include "fitting/result.hpp"
#include "report/text_table.hpp"

namespace hfhr::report {

std::string summary_json(const fitting::Result& result);

TextTable score_table(const fitting::Result& result);

/// One sentence on the chains' health.
std::string health_line(const fitting::Result& result);

/// What the program prints.
std::string result_text(const fitting::Result& result);

}  // namespace hfhr::report
