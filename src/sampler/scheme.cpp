#include "sampler/scheme.hpp"

#include <algorithm>
#include <cmath>

namespace hfhr::sampler {
namespace {

// exp(−x) less the first `order` terms of its series. Subtracting them would cancel at small x.
double exp_remainder(double x, int order) {
  double term = 1;
  double head = 0;
  for (int k = 1; k <= order; ++k) {
    head += term;
    term *= -x / k;
  }
  if (x > 1) return std::exp(-x) - head;
  double tail = 0;
  for (int k = order + 1; tail + term != tail && k < 30; ++k) {
    tail += term;
    term *= -x / k;
  }
  return tail;
}

Step one_stage(const Move& move) { return {{Stage{.move = move}}, 1}; }

// q ← q − αh g + √(2αh) η and p ← p − kick·g, and then the flow.
Move kicked_into(Move flow, double kick, double h, double alpha) {
  flow.q_from_g = -h * (alpha + kick / h * flow.q_from_p);
  flow.p_from_g = -kick * flow.p_from_p;
  flow.var_x += 2 * alpha * h;
  return flow;
}

// Algorithm 1: U(h/2), a kick, and U(h/2).
Step splitting(double h, double gamma, double alpha, Observed observed) {
  const Move kicked = kicked_into(free_flow(gamma, observed.after ? h / 2 : h), h, h, alpha);
  if (!observed.before) return one_stage(kicked);
  return {{Stage{.takes_gradient = false, .move = free_flow(gamma, h / 2)}, Stage{.move = kicked}},
          2};
}

// Half a drift, the exact friction and half a drift: what BAOAB does between its kicks.
Move centred_flow(double gamma, double h) {
  const Move flow = free_flow(gamma, h);
  return {.q_from_p = h * (1 + flow.p_from_p) / 2,
          .p_from_p = flow.p_from_p,
          .var_x = h * h / 4 * flow.var_y,
          .cov_xy = h / 2 * flow.var_y,
          .var_y = flow.var_y};
}

// SGHMC: an Euler step of p, and then a drift with the new p.
Step semi_implicit_euler(double h, double gamma) {
  const double heat = 2 * gamma * h;
  return one_stage({.q_from_p = h * (1 - gamma * h),
                    .q_from_g = -h * h,
                    .p_from_p = 1 - gamma * h,
                    .p_from_g = -h,
                    .var_x = h * h * heat,
                    .cov_xy = h * heat,
                    .var_y = heat});
}

// KLMC: the exact flow under the force at the start of the step.
Step frozen_force(double h, double gamma) {
  Move move = free_flow(gamma, h);
  move.q_from_g = -forced_drift(gamma, h);
  move.p_from_g = -move.q_from_p;
  return one_stage(move);
}

// Algorithm 2: the force at the time θh stands in for the force over the whole step.
Step randomized_midpoint(double h, double gamma, double alpha, double theta) {
  const double a = theta * h;
  const double b = h - a;
  Move first = free_flow(gamma, a);
  first.var_x += 2 * alpha * a;
  Move second = free_flow(gamma, b);
  second.var_x += 2 * alpha * b;
  second.q_from_g = -h * (second.q_from_p + alpha);
  second.p_from_g = -h * second.p_from_p;
  const double look_ahead = -(forced_drift(gamma, a) + alpha * a);
  return {{Stage{.move = first}, Stage{.look_ahead = look_ahead, .move = second}}, 2};
}

}  // namespace

Move free_flow(double gamma, double time) {
  const double x = gamma * time;
  const double lost = -std::expm1(-x);
  // 2x − 3 + 4e − e², whose terms up to x² cancel.
  const double spread =
      x < 1 ? 4 * exp_remainder(x, 3) - exp_remainder(2 * x, 3) : 2 * x - 2 * lost - lost * lost;
  return {.q_from_p = lost / gamma,
          .p_from_p = std::exp(-x),
          .var_x = spread / (gamma * gamma),
          .cov_xy = lost * lost / gamma,
          .var_y = -std::expm1(-2 * x)};
}

double forced_drift(double gamma, double time) {
  return exp_remainder(gamma * time, 2) / (gamma * gamma);
}

NoiseFactor factor_noise(const Move& move, double undrawn) {
  const double to_q = move.q_from_p * undrawn;
  const double to_p = move.p_from_p * undrawn;
  const double x = std::sqrt(move.var_x + to_q * to_q);
  const double shared = x > 0 ? (move.cov_xy + to_q * to_p) / x : 0;
  return {x, shared, std::sqrt(std::max(0.0, move.var_y + to_p * to_p - shared * shared))};
}

Step plan_step(const Dynamics& dynamics, Observed observed, double theta) {
  const double h = dynamics.step_size;
  const double alpha = has_alpha(dynamics.scheme) ? dynamics.alpha : 0;
  switch (dynamics.scheme) {
    case Scheme::kHfhr:
      return splitting(h, dynamics.gamma, alpha, observed);
    case Scheme::kUld:
      return frozen_force(h, dynamics.gamma);
    case Scheme::kUla:
      return one_stage({.q_from_g = -h, .var_x = 2 * h});
    case Scheme::kBaoab:
      return one_stage(kicked_into(centred_flow(dynamics.gamma, h), h, h, 0));
    case Scheme::kSghmc:
      return semi_implicit_euler(h, dynamics.gamma);
    default:
      return randomized_midpoint(h, dynamics.gamma, alpha, theta);
  }
}

Step plan_tuned_step(const Dynamics& dynamics, double kick, double theta) {
  const double h = dynamics.step_size;
  // Without momentum, a step goes as far in the square of the time.
  if (dynamics.scheme == Scheme::kUla) return plan_step({Scheme::kUla, h * h});
  if (!has_centred_friction(dynamics.scheme)) return plan_step(dynamics, {}, theta);
  const double alpha = has_alpha(dynamics.scheme) ? dynamics.alpha : 0;
  return one_stage(kicked_into(centred_flow(dynamics.gamma, h), kick, h, alpha));
}

}  // namespace hfhr::sampler
