#pragma once

#include "features/encoding.hpp"

namespace hfhr::features {

/// Whether a regression of a few rows is clearly smoother in its plain numbers than in their
/// curves. The ranks of so few are uneven by chance, or crowd where experiments were promising, and
/// the curves then put kinks into a smooth law. For a dose that spans powers of ten they are
/// needed.
bool curves_mislead(const Dataset& train, const Encoding& encoding);

}  // namespace hfhr::features
