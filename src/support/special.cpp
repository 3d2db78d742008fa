#include "support/special.hpp"

#include <boost/math/special_functions/beta.hpp>
#include <boost/math/special_functions/digamma.hpp>
#include <boost/math/special_functions/gamma.hpp>

namespace hfhr::support {
namespace {

namespace policies = boost::math::policies;
constexpr policies::policy<
    policies::promote_double<false>, policies::domain_error<policies::ignore_error>,
    policies::pole_error<policies::ignore_error>, policies::overflow_error<policies::ignore_error>,
    policies::evaluation_error<policies::ignore_error>>
    kQuiet;

}  // namespace

double log_gamma(double x) { return boost::math::lgamma(x, kQuiet); }
double digamma(double x) { return boost::math::digamma(x, kQuiet); }
double gamma_tail(double shape, double x) { return boost::math::gamma_q(shape, x, kQuiet); }
double beta_cdf(double a, double b, double x) { return boost::math::ibeta(a, b, x, kQuiet); }

}  // namespace hfhr::support
