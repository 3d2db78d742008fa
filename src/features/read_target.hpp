// Decides what the target's cells stand for, and which rows have one.
#pragma once

#include "features/problem.hpp"

namespace hfhr::features {

/// Sets the problem's rows to those whose target is there, and returns whether it holds numbers.
bool find_rows_with_target(const Candidate& target, const std::string& task, Problem& problem);

/// Once the inputs are known, since guesses about the target are tested against them. It may leave
/// out more rows.
void read_target(const Candidate& target, const std::string& task, bool holds_numbers,
                 Problem& problem);

}  // namespace hfhr::features
