#pragma once

#include <vector>

#include "models/rows.hpp"
#include "support/curve.hpp"

namespace hfhr::features {

/// The scale on which the target is nearest to a linear function of the inputs with Gaussian
/// noise: a curve from that scale, standardised, to the target. It is empty unless some curve is
/// clearly better than the target's own scale. `values` has one for each row, within the bounds,
/// and `sides` says where the true value of a censored one lies. On a few rows the function may
/// also bend along `plain_inputs`.
support::Curve choose_warp(const models::Rows& rows, const std::vector<std::size_t>& plain_inputs,
                           const std::vector<double>& values, const std::vector<float>& sides,
                           double least, double most, bool has_power_laws = false);

}  // namespace hfhr::features
