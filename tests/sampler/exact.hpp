#pragma once

// The schemes on f = λq²/2, written out from their published equations and sharing no code with
// the product.

#include <array>
#include <cmath>
#include <string>
#include <valarray>
#include <vector>

namespace hfhr::testing {

struct GaussianCase {
  std::string scheme;
  double alpha;
  double curvature;
  double gamma;
  double h;
};

/// (q, p) after one step, as coefficients of the old q and p and of six standard normals.
inline std::array<std::valarray<double>, 2> exact_step(const GaussianCase& c, double theta) {
  using Linear = std::valarray<double>;
  std::size_t used = 0;
  const auto fresh = [&] {
    Linear unit(8);
    unit[used++] = 1;
    return unit;
  };
  Linear q = fresh();
  Linear p = fresh();
  const double h = c.h;
  const auto r = [&](double t) { return (1 - std::exp(-c.gamma * t)) / c.gamma; };
  const auto flow = [&](double t) {
    const double e = std::exp(-c.gamma * t);
    const double var_x = (2 * c.gamma * t - 3 + 4 * e - e * e) / (c.gamma * c.gamma);
    const double slope = (1 - e) * (1 - e) / c.gamma / (1 - e * e);
    const Linear y = std::sqrt(1 - e * e) * fresh();
    q += r(t) * p + slope * y +
         std::sqrt(std::fmax(0, var_x - slope * slope * (1 - e * e))) * fresh();
    p = e * p + y;
  };
  const Linear first_force = c.curvature * q;
  if (c.scheme == "ula") {
    q += -h * first_force + std::sqrt(2 * h) * fresh();
  } else if (c.scheme == "uld") {
    flow(h);
    q -= (h - r(h)) / c.gamma * first_force;
    p -= r(h) * first_force;
  } else if (c.scheme == "baoab") {
    p -= h / 2 * first_force;
    q += h / 2 * p;
    p = std::exp(-c.gamma * h) * p + std::sqrt(1 - std::exp(-2 * c.gamma * h)) * fresh();
    q += h / 2 * p;
    p -= h / 2 * c.curvature * q;
  } else if (c.scheme == "sghmc") {
    q += h * p;
    p += -h * c.curvature * q - h * c.gamma * p + std::sqrt(2 * c.gamma * h) * fresh();
  } else if (c.scheme == "hfhr") {
    flow(h / 2);
    const Linear force = c.curvature * q;
    q += -c.alpha * h * force + std::sqrt(2 * c.alpha * h) * fresh();
    p -= h * force;
    flow(h / 2);
  } else {
    const double a = theta * h;
    const double b = h - a;
    flow(a);
    q += std::sqrt(2 * c.alpha * a) * fresh();
    const Linear force = c.curvature * (q - ((a - r(a)) / c.gamma + c.alpha * a) * first_force);
    flow(b);
    q += std::sqrt(2 * c.alpha * b) * fresh() - h * (r(b) + c.alpha) * force;
    p -= h * std::exp(-c.gamma * b) * force;
  }
  return {q, p};
}

/// E q², E qp and E p² after some steps from q = p = 0.
inline std::array<double, 3> moments_after(const GaussianCase& c, int count) {
  constexpr int kNodes = 200;
  std::vector<std::array<std::valarray<double>, 2>> steps;
  steps.reserve(kNodes);
  for (int node = 0; node < kNodes; ++node) steps.push_back(exact_step(c, (node + 0.5) / kNodes));
  std::array<double, 3> moments{};
  for (int turn = 0; turn < count; ++turn) {
    const auto expect = [&](std::size_t first, std::size_t second) {
      double sum = 0;
      for (const auto& step : steps) {
        const auto& u = step[first];
        const auto& v = step[second];
        sum += u[0] * v[0] * moments[0] + (u[0] * v[1] + u[1] * v[0]) * moments[1] +
               u[1] * v[1] * moments[2];
        for (std::size_t i = 2; i < u.size(); ++i) sum += u[i] * v[i];
      }
      return sum / kNodes;
    };
    moments = {expect(0, 0), expect(0, 1), expect(1, 1)};
  }
  return moments;
}

inline double stationary_variance(const GaussianCase& c) { return moments_after(c, 600)[0]; }

/// Long steps, so that the schemes differ by many standard errors, and a friction other than 2.
inline std::vector<GaussianCase> gaussian_cases() {
  std::vector<GaussianCase> cases;
  for (const auto& [scheme, alpha] : {std::pair{"uld", 0.0},
                                      {"hfhr", 0.0},
                                      {"hfhr", 0.5},
                                      {"uld-rma", 0.0},
                                      {"hfhr-rma", 0.5},
                                      {"ula", 0.0},
                                      {"baoab", 0.0},
                                      {"sghmc", 0.0}}) {
    cases.push_back({scheme, alpha, 1, 2, 0.5});
    cases.push_back({scheme, alpha, 4, 0.7, 0.3});
  }
  return cases;
}

/// Steps after which every case has forgotten its start.
inline constexpr int kStepsToSettle = 250;

}  // namespace hfhr::testing
