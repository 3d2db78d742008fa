#include "sampler/scheme.hpp"

#include <gtest/gtest.h>

#include <random>

#include "tests/sampler/exact.hpp"

namespace hfhr::sampler {
namespace {

// Simpson's rule on pieces that double in length, since the integrands change fastest near 0.
template <class F>
double integrate(F f, double end) {
  constexpr int kPanels = 2000;
  long double sum = 0;
  for (int piece = 0; piece <= 20; ++piece) {
    const long double high = std::ldexp(end, -piece);
    const long double low = piece == 20 ? 0 : high / 2;
    const long double width = (high - low) / kPanels;
    for (int i = 0; i < kPanels; ++i)
      sum += width / 6 *
             (f(low + i * width) + 4 * f(low + (i + 0.5L) * width) + f(low + (i + 1) * width));
  }
  return static_cast<double>(sum);
}

TEST(Flow, CoefficientsMatchTheirIntegralsFromTinyToHugeFriction) {
  const double gamma = 3;
  const auto decay = [&](long double s) { return std::exp(-gamma * s); };
  const auto reach = [&](long double s) { return -std::expm1(-gamma * s) / gamma; };
  for (const double x : {1e-8, 1e-6, 2.5e-4, 1e-2, 0.3, 0.499, 0.501, 0.999, 1.001, 7.0, 1e3}) {
    const double t = x / gamma;
    const Move move = free_flow(gamma, t);
    const auto expect = [&](double value, double exact) {
      EXPECT_NEAR(value / exact, 1, 1e-11) << "γt = " << x;
    };
    expect(move.q_from_p, integrate(decay, t));
    expect(forced_drift(gamma, t), integrate(reach, t));
    expect(move.var_x,
           2 * gamma * integrate([&](long double s) { return reach(s) * reach(s); }, t));
    expect(move.cov_xy,
           2 * gamma * integrate([&](long double s) { return reach(s) * decay(s); }, t));
    expect(move.var_y,
           2 * gamma * integrate([&](long double s) { return decay(s) * decay(s); }, t));
    const NoiseFactor noise = factor_noise(move);
    expect(std::hypot(noise.y_from_first, noise.y_from_second), std::sqrt(move.var_y));
    expect(noise.x_from_first * noise.y_from_first, move.cov_xy);
  }
}

TEST(ExactRecursion, GivesTheKnownVariances) {
  const std::vector<double> known{1.13981, 1.48996, 0.95934, 0.23502,           1.11388, 0.35927,
                                  1.00262, 0.25790, 1.01198, 0.29312,           4.0 / 3, 0.625,
                                  1,       0.25,    8.0 / 7, 0.25 * 3.58 / 3.22};
  for (std::size_t i = 0; i < known.size(); ++i)
    EXPECT_NEAR(testing::stationary_variance(testing::gaussian_cases()[i]), known[i], 2e-5);
}

// Two Brownian motions on a fine grid over the time from 0 to 1, and the schemes driven by them.
class SharedPath {
 public:
  static constexpr int kGrid = 1 << 13;
  static constexpr double kGamma = 1.5;
  static constexpr double kDt = 1.0 / kGrid;

  explicit SharedPath(std::mt19937& random) : random_(random) {
    std::normal_distribution<double> normal(0, std::sqrt(kDt));
    for (int i = 0; i < kGrid; ++i) increments_.emplace_back(normal(random), normal(random));
  }

  // Velocity Verlet on the fine grid, with each increment as an impulse in the middle of its cell.
  double reference(Scheme scheme, double alpha) const {
    double q = 1;
    double p = 0;
    const double mobility = scheme == Scheme::kUla ? 1 : alpha;
    for (const auto& [b, w] : increments_) {
      const auto half_drift = [&] {
        p *= std::exp(-kGamma * kDt / 4);
        q += scheme == Scheme::kUla ? 0 : p * kDt / 2;
        p *= std::exp(-kGamma * kDt / 4);
      };
      half_drift();
      const double g = force(q);
      q += std::sqrt(2 * mobility) * w - mobility * g * kDt;
      p += std::sqrt(2 * kGamma) * b - g * kDt;
      half_drift();
    }
    return q;
  }

  double solve(Scheme scheme, double alpha, int steps) {
    const int cells = kGrid / steps;
    double q = 1;
    double p = 0;
    double g = 0;
    for (int start = 0; start < kGrid; start += cells) {
      const int middle =
          has_midpoint(scheme) ? std::uniform_int_distribution(1, cells - 1)(random_) : cells / 2;
      const Step plan =
          plan_step({scheme, 1.0 / steps, kGamma, alpha}, {}, static_cast<double>(middle) / cells);
      for (std::size_t i = 0; i < plan.count; ++i) {
        const int from = start + (i == 1 ? middle : 0);
        const int to = start + (i + 1 < plan.count ? middle : cells);
        auto [x, y] = flow_noise(from, to);
        if (scheme == Scheme::kUla) x = std::sqrt(2.0) * second_motion(from, to);
        if (scheme == Scheme::kHfhr && i == 1) x += std::sqrt(2 * alpha) * second_motion(start, to);
        if (scheme == Scheme::kHfhrRma) x += std::sqrt(2 * alpha) * second_motion(from, to);
        const Stage& stage = plan.stages[i];
        if (stage.takes_gradient) g = force(q + stage.look_ahead * g);
        q += stage.move.q_from_p * p + stage.move.q_from_g * g + x;
        p = stage.move.p_from_p * p + stage.move.p_from_g * g + y;
      }
    }
    return q;
  }

 private:
  static double force(double q) { return q + std::sin(q); }

  std::pair<double, double> flow_noise(int from, int to) const {
    double x = 0;
    double y = 0;
    for (int i = from; i < to; ++i) {
      const double decay = std::exp(-kGamma * (to - i - 0.5) * kDt);
      x += std::sqrt(2 * kGamma) * (1 - decay) / kGamma * increments_[i].first;
      y += std::sqrt(2 * kGamma) * decay * increments_[i].first;
    }
    return {x, y};
  }

  double second_motion(int from, int to) const {
    double sum = 0;
    for (int i = from; i < to; ++i) sum += increments_[i].second;
    return sum;
  }

  std::mt19937& random_;
  std::vector<std::pair<double, double>> increments_;
};

TEST(Scheme, HasItsStrongOrderOnSharedBrownianPaths) {
  struct Case {
    Scheme scheme;
    double alpha;
    double order;
  };
  for (const Case one : {Case{Scheme::kUla, 0, 1},
                         {Scheme::kUld, 0, 1},
                         {Scheme::kHfhr, 0, 2},
                         {Scheme::kHfhr, 0.5, 1},
                         {Scheme::kUldRma, 0, 1.5},
                         {Scheme::kHfhrRma, 0.5, 1}}) {
    std::mt19937 random(1);
    double coarse = 0;
    double fine = 0;
    for (int i = 0; i < 200; ++i) {
      SharedPath path(random);
      const double exact = path.reference(one.scheme, one.alpha);
      coarse += std::pow(path.solve(one.scheme, one.alpha, 8) - exact, 2);
      fine += std::pow(path.solve(one.scheme, one.alpha, 128) - exact, 2);
    }
    // Over 200 paths the standard error of this slope is below 0.04.
    EXPECT_NEAR(std::log(coarse / fine) / 2 / std::log(16), one.order, 0.15)
        << kSchemes(one.scheme) << ", α = " << one.alpha;
  }
}

}  // namespace
}  // namespace hfhr::sampler
