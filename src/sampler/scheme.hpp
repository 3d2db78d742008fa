#pragma once

// Every scheme, stated once: a step is one or two stages, and a stage is a gradient evaluation and
// a linear-Gaussian move of (q, p). The dynamics, with g = ∇f(q), are
//
//   dq = (p − α g) dt + √(2α) dW        dp = (−γ p − g) dt + √(2γ) dB

#include <array>
#include <cstddef>

#include "support/names.hpp"

namespace hfhr::sampler {

enum class Scheme { kHfhr, kUld, kUla, kHfhrRma, kUldRma, kBaoab, kSghmc };
inline constexpr support::Names<Scheme, 7> kSchemes{
    {"hfhr", "uld", "ula", "hfhr-rma", "uld-rma", "baoab", "sghmc"}};

constexpr bool has_alpha(Scheme s) { return s == Scheme::kHfhr || s == Scheme::kHfhrRma; }
constexpr bool has_momentum(Scheme s) { return s != Scheme::kUla; }
constexpr bool has_midpoint(Scheme s) { return s == Scheme::kHfhrRma || s == Scheme::kUldRma; }
/// When it tunes itself; see `plan_tuned_step`.
constexpr bool has_centred_friction(Scheme s) { return s == Scheme::kHfhr || s == Scheme::kBaoab; }
constexpr std::size_t gradients_per_step(Scheme s) { return has_midpoint(s) ? 2 : 1; }

struct Dynamics {
  Scheme scheme = Scheme::kHfhr;
  double step_size = 1;
  double gamma = 1;
  double alpha = 0;  ///< ignored by the schemes that have none
};

/// q ← q + q_from_p·p + q_from_g·g + X and p ← p_from_p·p + p_from_g·g + Y, with Gaussian (X, Y).
struct Move {
  double q_from_p = 0;
  double q_from_g = 0;
  double p_from_p = 1;
  double p_from_g = 0;
  double var_x = 0;
  double cov_xy = 0;
  double var_y = 0;
};

/// X = x_from_first·z₁ and Y = y_from_first·z₁ + y_from_second·z₂, for standard normals z.
struct NoiseFactor {
  double x_from_first = 0;
  double y_from_first = 0;
  double y_from_second = 0;
};

/// `undrawn` is the standard deviation of a Gaussian part of p that nothing has depended on so far.
/// The move's noise then includes that part's effect.
NoiseFactor factor_noise(const Move& move, double undrawn = 0);

/// If `takes_gradient`, g ← ∇f(q + look_ahead·g); then the move.
struct Stage {
  bool takes_gradient = true;
  double look_ahead = 0;
  Move move;
};

struct Step {
  std::array<Stage, 2> stages;
  std::size_t count = 1;

  const Stage* begin() const { return stages.data(); }
  const Stage* end() const { return stages.data() + count; }
};

/// Whether the state is looked at before and after a step. Where it is not, `hfhr` merges two half
/// flows into one and the state rests at the next gradient's point, which is not a draw.
struct Observed {
  bool before = true;
  bool after = true;
};

/// The exact force-free flow U(t).
Move free_flow(double gamma, double time);

/// How far a unit force moves q in the time t: (t − r(t))/γ, with r(t) = (1 − exp(−γt))/γ.
double forced_drift(double gamma, double time);

/// `theta` in (0, 1) places the randomized midpoint; other schemes ignore it.
Step plan_step(const Dynamics& dynamics, Observed observed = {}, double theta = 0.5);

/// From one gradient to the next, as a self-tuned chain takes it. `hfhr` then has its friction in
/// the middle of the drift, as BAOAB has, so at α = 0 the points of its gradients are exact for a
/// Gaussian at any stable step. `kick` is the time for which its force acts.
Step plan_tuned_step(const Dynamics& dynamics, double kick, double theta);

}  // namespace hfhr::sampler
