#pragma once

// Special functions. Outside their domains they give NaN and throw nothing, so that a chain that
// has blown up can be put back.

namespace hfhr::support {

double log_gamma(double x);
double digamma(double x);
/// P(X > x) for a gamma variable of unit scale.
double gamma_tail(double shape, double x);
/// P(X ≤ x) for a beta variable.
double beta_cdf(double a, double b, double x);

}  // namespace hfhr::support
