#pragma once

// The self-tuned loop for a density of which nothing is known. It sees a few sums over the
// coordinates at each gradient, and decides all else: the step, the friction, α, when the
// preconditioner is renewed, and what is a divergence. Its hosts only apply that to their arrays.

#include <cmath>
#include <cstddef>
#include <span>
#include <vector>

#include "sampler/scheme.hpp"

namespace hfhr::sampler {

/// One chain at a gradient, in the preconditioned coordinates.
struct Sums {
  double force = 0;         ///< |g|²
  double power = 0;         ///< p·g
  double kinetic = 0;       ///< |p|²
  double force_change = 0;  ///< |Δg|², since the last gradient
  // Only where the energy f is known, and has no noise.
  double work = 0;           ///< Δg·Δq
  double energy_change = 0;  ///< Δf
  double energy_error = 0;   ///< Δf less its estimate by the trapezoid rule; 0 for any Gaussian
};

/// What a chain is to do at that gradient.
struct Order {
  /// If so, it goes back to its last point and turns its momentum round, and does no more.
  bool is_rejected = false;
  bool has_diverged = false;
  /// The momentum is first multiplied by this.
  double cooling = 1;
  Step step;
  /// The time that the point stands for. Draws must be taken in proportion to it.
  double duration = 0;
};

/// Where the force hardly changed in a window, the density may bend at any distance beyond. So a
/// new scale is at most this many times the old one and the spread of the points together.
inline constexpr double kWidestScale = 30;

/// What a new preconditioner does to the points that it was learned from.
struct Renewal {
  /// The gradient's variance, summed over the coordinates, before and after.
  double force_before = 1;
  double force_after = 1;
  /// The sums of the points' variances along the new coordinates, and of their squares.
  double variance = 1;
  double squared_variance = 1;
};

class SelfTuning {
 public:
  struct Task {
    Scheme scheme = Scheme::kHfhr;
    std::size_t chains = 1;
    std::size_t warmup = 0;
    /// Whether the last three sums are given. Each chain then shortens its own steps where the
    /// density is stiff.
    bool knows_energy = false;
    /// For a step of length 1. NaN leaves them to the tuner.
    double gamma = NAN;
    double alpha = NAN;
  };

  explicit SelfTuning(const Task& task);

  /// `midpoints` has one for each chain, if the scheme needs them.
  const std::vector<Order>& advance(std::span<const Sums> chains, std::size_t dimension,
                                    std::span<const double> midpoints = {});

  /// The gradients so far.
  std::size_t index() const { return static_cast<std::size_t>(shared_.index); }
  bool knows_energy() const { return task_.knows_energy; }
  bool is_warming() const { return index() < task_.warmup; }
  /// Whether chains may still be far from the bulk, and from each other.
  bool is_falling() const;
  /// The gradients that the preconditioner has learned from since it was renewed, and those that it
  /// has still to take before the next time. The second is 0 once it stays as it is.
  std::size_t window_seen() const { return static_cast<std::size_t>(shared_.since_renewal); }
  std::size_t window_left() const;
  void renewed(const Renewal& renewal);

  /// The whole state, as plain numbers.
  std::vector<double> save() const;
  /// False if they are not its own.
  bool load(std::span<const double> saved);

 private:
  static constexpr double kFullCaution = 4;

  // The order of these fields is part of the format of saved optimizers.
  struct Shared {
    double index = 0;
    double since_renewal = 0;
    double step = 0;
    double friction = 0;
    double brake = 0;
    // Running means over the chains.
    double force = 0;
    double force_change = 0;
    double power = 0;
  };
  struct Chain {
    /// Its last step, or 0 if the last gradient cannot be compared with the next.
    double last_step = 0;
    /// The temperature at which it took that step.
    double speed = 1;
    /// The share of its step that it dares to take, after a rejection.
    double caution = kFullCaution;
    // Running means.
    double force_change = 0;
    double work = 0;
  };

  Scheme scheme() const;
  double friction() const;
  double noise_share() const;
  double usual_kick_change(double dimension) const;
  double judge(const Sums& seen, std::size_t dimension, Chain& chain, Order& order) const;
  void learn_noise(std::span<const Sums> chains, std::size_t dimension);
  void steer(double error);
  void plan(const Sums& seen, std::size_t dimension, double midpoint, Chain& chain,
            Order& order) const;

  Task task_;
  Shared shared_;
  std::vector<Chain> chains_;
  std::vector<Order> orders_;
};

}  // namespace hfhr::sampler
