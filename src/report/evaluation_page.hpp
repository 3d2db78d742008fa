#pragma once

// What `score` shows.

#include "monitoring/evaluation.hpp"
#include "report/page.hpp"

namespace hfhr::report {

/// Those that it may write.
std::vector<std::string> evaluation_files();

std::string summary_json(const monitoring::Evaluation& evaluation, const Spelling& spelling);
Page evaluation_page(const monitoring::Evaluation& evaluation, const Spelling& spelling);
/// What the program prints.
std::string evaluation_text(const monitoring::Evaluation& evaluation);

}  // namespace hfhr::report
