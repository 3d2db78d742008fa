#include "models/potential.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

namespace hfhr::models {
namespace {

using Block = support::Lanes<double>;

template <class Slope>
Potential coordinatewise(std::size_t dimension, Slope slope) {
  return {dimension, [slope](const Block& q, Block& gradient) {
            std::transform(q.data(), q.data() + q.size(), gradient.data(), slope);
          }};
}

}  // namespace

Potential gaussian(std::size_t dimension, double curvature, double condition) {
  return {dimension, [=](const Block& q, Block& gradient) {
            for (std::size_t i = 0; i < dimension; ++i) {
              const double stiffness = i + 1 == dimension ? curvature * condition : curvature;
              for (std::size_t lane = 0; lane < q.width(); ++lane)
                gradient[i][lane] = stiffness * q[i][lane];
            }
          }};
}

Potential quartic(std::size_t dimension) {
  return coordinatewise(dimension, [](double x) { return x * x * x; });
}

Potential perturbed(std::size_t dimension) {
  return coordinatewise(dimension, [](double x) { return x + std::cos(10 * x); });
}

Potential bimodal(std::size_t dimension) {
  return coordinatewise(dimension, [](double x) { return 20 * x * (x * x - 1); });
}

Potential rosenbrock() {
  return {2, [](const Block& q, Block& gradient) {
            for (std::size_t lane = 0; lane < q.width(); ++lane) {
              const double x = q[0][lane];
              gradient[1][lane] = 10 * (q[1][lane] - x * x);
              gradient[0][lane] = x - 1 - 2 * x * gradient[1][lane];
            }
          }};
}

Potential log_sum_exp(std::size_t dimension) {
  return {dimension, [dimension](const Block& q, Block& gradient) {
            std::vector<double> largest(q[0], q[0] + q.width());
            std::vector<double> sum(q.width());
            const auto for_each = [&](auto action) {
              for (std::size_t i = 0; i < dimension; ++i) {
                for (std::size_t lane = 0; lane < q.width(); ++lane)
                  action(q[i][lane], gradient[i][lane], lane);
              }
            };
            for_each([&](double x, double& /*g*/, std::size_t lane) {
              largest[lane] = std::max(largest[lane], x);
            });
            for_each([&](double x, double& g, std::size_t lane) {
              g = std::exp(x - largest[lane]);
              sum[lane] += g;
            });
            for_each([&](double x, double& g, std::size_t lane) { g = g / sum[lane] + x; });
          }};
}

}  // namespace hfhr::models
