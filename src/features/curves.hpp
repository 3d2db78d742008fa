#pragma once

#include <vector>

#include "features/encoding.hpp"

namespace hfhr::features {

/// Sets the range and the typical values of a column of numbers or dates, and its curves if those
/// are wanted. NaNs among the values are passed over.
void describe_values(std::vector<double> values, bool with_curves, ColumnEncoding& column);

}  // namespace hfhr::features
