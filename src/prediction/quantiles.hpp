#pragma once

#include "prediction/mixture.hpp"

namespace hfhr::prediction {

double quantile(const Mixture& mixture, const Moments& moments, double level);

/// The continuous ranked probability score, ∫ (F(x) − [x > y])² dx, by quadrature.
double crps(const Mixture& mixture, const Moments& moments, double y);

}  // namespace hfhr::prediction
