#pragma once

// What a scheme does to the mean on f = λq²/2, exactly.

#include <algorithm>
#include <cmath>
#include <complex>
#include <vector>

#include "sampler/scheme.hpp"

namespace hfhr::study::paper {

struct State {
  double q = 0;
  double p = 0;
};

/// A 2 × 2 matrix on (q, p), by its columns.
struct LinearMap {
  State of_q;
  State of_p;

  State operator()(State state) const {
    return {of_q.q * state.q + of_p.q * state.p, of_q.p * state.q + of_p.p * state.p};
  }

  double spectral_radius() const {
    const double half_trace = (of_q.q + of_p.p) / 2;
    const auto root = std::sqrt(
        std::complex<double>(half_trace * half_trace - (of_q.q * of_p.p - of_p.q * of_q.p)));
    return std::max(std::abs(half_trace + root), std::abs(half_trace - root));
  }
};

/// One step, averaged over the randomized midpoint if there is one.
inline LinearMap mean_step(const sampler::Dynamics& dynamics, double curvature) {
  const int nodes = has_midpoint(dynamics.scheme) ? 512 : 1;
  const auto mean_after = [&](State start) {
    State mean;
    for (int node = 0; node < nodes; ++node) {
      State state = start;
      double g = 0;
      for (const sampler::Stage& stage : sampler::plan_step(dynamics, {}, (node + 0.5) / nodes)) {
        if (stage.takes_gradient) g = curvature * (state.q + stage.look_ahead * g);
        const sampler::Move& move = stage.move;
        state = {state.q + move.q_from_p * state.p + move.q_from_g * g,
                 move.p_from_p * state.p + move.p_from_g * g};
      }
      mean = {mean.q + state.q / nodes, mean.p + state.p / nodes};
    }
    return mean;
  };
  return {mean_after({1, 0}), mean_after({0, 1})};
}

/// The first index from which on all errors are at most `level`; their count if the last is not.
inline std::size_t settles_at(const std::vector<double>& errors, double level) {
  return static_cast<std::size_t>(errors.rend() -
                                  std::find_if(errors.rbegin(), errors.rend(),
                                               [&](double error) { return !(error <= level); }));
}

}  // namespace hfhr::study::paper
