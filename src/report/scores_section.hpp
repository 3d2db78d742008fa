#pragma once

// The parts of a page that tell of any scored rows, whether held out or later.

#include "checks/verdict.hpp"
#include "diagnostics/scores.hpp"
#include "report/page.hpp"

namespace hfhr::report {

using Classes = std::vector<std::string>;
using NamedScores = std::vector<std::pair<std::string, const diagnostics::Scores*>>;

std::string class_name(const Classes& classes, std::size_t index);

/// Scores without rows get no line.
TextTable score_table(const NamedScores& all, std::size_t classes);

void add_verdict(Page& page, const checks::Verdict& verdict, const Spelling& spelling);
void add_checks(Page& page, const checks::Verdict& verdict, const Spelling& spelling);

/// How well the model does, in a sentence or two.
void add_outcome(Page& page, const diagnostics::Scores& test, const diagnostics::Scores& baseline,
                 const Classes& classes);

/// The charts of calibration, and of predicted against observed unless a row is censored.
void add_scored_rows(Page& page, const diagnostics::Scores& test,
                     const std::vector<prediction::Prediction>& held_out, const Classes& classes,
                     const std::string& target);

}  // namespace hfhr::report
