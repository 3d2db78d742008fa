#include "models/likelihood.hpp"

#include <algorithm>
#include <boost/math/special_functions/digamma.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <cmath>
#include <numbers>

namespace hfhr::models {
namespace {

using InDouble = boost::math::policies::policy<boost::math::policies::promote_double<false>>;

}  // namespace

// fmin also turns the NaN of a diverged chain into a number, which Boost would throw on.
Tail::Tail(double log_tail)
    : degrees(kLeastDegrees + kTypicalExtraDegrees * std::exp(std::fmin(log_tail, 20.0))) {}

double Tail::log_normaliser() const {
  return std::log(boost::math::tgamma_delta_ratio(degrees / 2, 0.5, InDouble()) *
                  std::sqrt(degrees * std::numbers::pi));
}

double Tail::log_normaliser_slope() const {
  using boost::math::digamma;
  return (digamma(degrees / 2, InDouble()) - digamma((degrees + 1) / 2, InDouble()) + 1 / degrees) /
         2;
}

}  // namespace hfhr::models
