#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "sampler/noise.hpp"
#include "sampler/scheme.hpp"
#include "support/lanes.hpp"
#include "support/random.hpp"

namespace hfhr::sampler {

using support::Lanes;

/// Which chains a block holds.
struct BlockId {
  std::uint64_t seed = 0;
  std::size_t first_chain = 0;
  std::size_t width = support::kLaneMultiple;

  support::Random random(support::Purpose purpose, std::size_t lane, std::uint64_t step = 0) const {
    return {seed, purpose, first_chain + lane, step};
  }
};

/// The rows of a stage's coefficients. Each lane has its own, as each chain draws its own midpoint.
enum Coefficient : std::size_t {
  kQFromP,
  kQFromG,
  kPFromP,
  kPFromG,
  kQFromNormal,
  kPFromNormal,
  kLookAhead,
  kCoefficients
};

/// A block of chains and the one place where a scheme moves them. It sees a gradient, never a
/// model.
///
/// A move takes one normal a coordinate, not two. The second would reach q only through later
/// moves, so it is left undrawn and joins their noise. The path of q has exactly the scheme's law,
/// and `p` is the momentum's mean given that path.
template <class Real>
class ChainBlock {
 public:
  using Gradient = std::function<void(const Lanes<Real>& point, Lanes<Real>& gradient)>;

  /// The chains start at q = p = 0.
  ChainBlock(std::size_t dimension, BlockId block);

  /// Takes the step numbered `index`.
  void step(const Dynamics& dynamics, std::uint64_t index, Observed observed,
            const Gradient& gradient);

  /// Draws one chain's momentum from its stationary law.
  void refresh_momentum(std::size_t lane, std::uint64_t index);

  // For a device that moves the chains itself, with the same noise.
  const Lanes<float>& next_normals();
  double midpoint(std::size_t lane, std::uint64_t index) const {
    return id.random(support::Purpose::kMidpoint, lane, index).uniform();
  }
  std::span<double> undrawn() { return {undrawn_.data(), undrawn_.size()}; }

  /// Each chain's mean of the momentum's expected square, which is 1 in equilibrium.
  std::vector<double> temperatures() const;

  /// Calls visit(lanes) on all that a checkpoint must hold.
  template <class Visit>
  void visit_state(Visit& visit) {
    visit(q);
    visit(p);
    visit(scale);
    visit(noise_);
    visit(undrawn_);
  }

  BlockId id;
  Lanes<Real> q;
  Lanes<Real> p;
  Lanes<Real> g;
  /// A diagonal preconditioner: the scheme runs on q/scale.
  Lanes<Real> scale;

 private:
  void set_coefficients(const Step& plan, std::size_t first_lane, std::size_t end_lane);
  const Lanes<Real>& look_ahead(const Lanes<Real>& coefficients);

  NoiseState noise_;
  /// The standard deviation of the momentum about `p`, which all coordinates of a chain share.
  Lanes<double> undrawn_;
  std::array<Lanes<Real>, 2> coefficients_;
  Lanes<float> normals_;
  Lanes<Real> point_;
};

}  // namespace hfhr::sampler
