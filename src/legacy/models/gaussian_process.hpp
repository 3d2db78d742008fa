#pragma once

#include "features/ridge.hpp"

namespace hfhr::legacy {

/// What `--defaults 1.2` has in place of features::response_surface. It is empty for many rows.
features::LogEvidence gaussian_process(const features::Columns& inputs,
                                       const features::Columns& guides);

}  // namespace hfhr::legacy
