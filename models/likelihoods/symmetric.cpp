#include "models/likelihoods/symmetric.hpp"

#include <algorithm>
#include <boost/math/special_functions/digamma.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <cmath>
#include <numbers>

namespace hfhr::models {
namespace {

using InDouble = boost::math::policies::policy<boost::math::policies::promote_double<false>>;

}  // namespace

std::string Symmetric::name() const {
  if (varying_scale) return "heteroscedastic";
  return heavy_tails ? "student-t" : "gaussian";
}

double Symmetric::log_scale_for(double scale) {
  return -std::log(1 / (scale - kScaleFloor) - 1 / kScaleCeiling);
}

std::vector<Output> Symmetric::outputs() const {
  std::vector<Output> all{{"mean"}};
  if (varying_scale) all.push_back({"log_scale", Output::Role::kModifier, 0.2});
  return all;
}

// Heavy tails would explain the hard rows away before the mean has been fitted.
std::vector<OwnParameter> Symmetric::parameters() const {
  std::vector<OwnParameter> all{{"log_scale", 10}};
  if (heavy_tails) all.push_back({"log_tail", 4, false});
  return all;
}

// fmin also turns the NaN of a diverged chain into a number, which Boost would throw on.
Tail::Tail(double log_tail)
    : degrees(Symmetric::kLeastDegrees +
              Symmetric::kTypicalExtraDegrees * std::exp(std::fmin(log_tail, 20.0))) {}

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
