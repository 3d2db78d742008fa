#pragma once

// Row weights. A weight of 2 stands for the row twice.

#include <cstddef>

#include "features/dataset.hpp"
#include "features/problem.hpp"

namespace hfhr::features {

/// Checks the weights of the problem's rows, and leaves out the rows whose weight is 0.
void apply_weights(const table::Table& table, std::size_t column, Problem& problem);

/// Gives the rows that have a target the weights in the column called `name`, if there is one.
void read_weights(const table::Table& table, const std::string& name, Dataset& data);

}  // namespace hfhr::features
