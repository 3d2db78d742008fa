#include "sampler/chain_block.hpp"

#include <random>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sampler/chain_block.cpp"
#include <hwy/foreach_target.h>

#include "support/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace hfhr::HWY_NAMESPACE {
namespace {

using namespace sampler;

template <class D>
HWY_INLINE auto load_normal(D d, const float* from) {
  if constexpr (std::is_same_v<hn::TFromD<D>, float>) {
    return hn::LoadU(d, from);
  } else {
    return hn::PromoteTo(d, hn::LoadU(hn::Rebind<float, D>(), from));
  }
}

// Applies a linear-Gaussian move, with a row of `normals` for each coordinate.
template <class Real>
void move_lanes(ChainBlock<Real>& chains, const Lanes<Real>& coefficients,
                const Lanes<float>& normals) {
  const std::size_t width = chains.id.width;
  const std::size_t size = chains.q.size();
  Real* const q = chains.q.data();
  Real* const p = chains.p.data();
  const Real* const g = chains.g.data();
  const Real* const scale = chains.scale.data();
  const Real* const table = coefficients.data();
  const float* const z = normals.data();
  for_each_vector<Real>(width, [=](auto d, std::size_t lane) HWY_ATTR {
    const auto of = [=](Coefficient c) HWY_ATTR { return hn::LoadU(d, table + c * width + lane); };
    const auto q_from_p = of(kQFromP);
    const auto q_from_g = of(kQFromG);
    const auto q_from_normal = of(kQFromNormal);
    const auto p_from_p = of(kPFromP);
    const auto p_from_g = of(kPFromG);
    const auto p_from_normal = of(kPFromNormal);
    for (std::size_t i = lane; i < size; i += width) {
      const auto normal = load_normal(d, z + i);
      const auto s = hn::LoadU(d, scale + i);
      const auto force = hn::Mul(s, hn::LoadU(d, g + i));
      const auto momentum = hn::LoadU(d, p + i);
      const auto x = hn::Mul(q_from_normal, normal);
      const auto y = hn::Mul(p_from_normal, normal);
      const auto shift = hn::MulAdd(q_from_p, momentum, hn::MulAdd(q_from_g, force, x));
      hn::StoreU(hn::MulAdd(s, shift, hn::LoadU(d, q + i)), d, q + i);
      hn::StoreU(hn::MulAdd(p_from_p, momentum, hn::MulAdd(p_from_g, force, y)), d, p + i);
    }
  });
}

auto moves() { return std::pair(&move_lanes<float>, &move_lanes<double>); }

}  // namespace
}  // namespace hfhr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace hfhr::sampler {

HWY_EXPORT(moves);

template <class Real>
ChainBlock<Real>::ChainBlock(std::size_t dimension, BlockId block)
    : id(block),
      q(dimension, id.width),
      p(q),
      g(q),
      scale(dimension, id.width, 1),
      noise_(seed_noise(id.seed, id.first_chain, id.width)),
      undrawn_(1, id.width),
      normals_(support::round_up(dimension, 2), id.width) {
  coefficients_.fill(Lanes<Real>(kCoefficients, id.width));
}

template <class Real>
void ChainBlock<Real>::step(const Dynamics& dynamics, std::uint64_t index, Observed observed,
                            const Gradient& gradient) {
  Step plan = plan_step(dynamics, observed);
  for (std::size_t lane = 0, end = 0; lane < id.width; lane = end) {
    end = lane + 1;
    if (has_midpoint(dynamics.scheme)) {
      plan = plan_step(dynamics, observed, midpoint(lane, index));
    } else {
      // Neighbours share their coefficients, unless one's momentum was lately refreshed.
      while (end < id.width && undrawn_[0][end] == undrawn_[0][lane]) ++end;
    }
    set_coefficients(plan, lane, end);
  }
  for (std::size_t i = 0; i < plan.count; ++i) {
    const Stage& stage = plan.stages[i];
    if (stage.takes_gradient) gradient(stage.look_ahead != 0 ? look_ahead(coefficients_[i]) : q, g);
    HFHR_DISPATCH(moves, Real)(*this, coefficients_[i], next_normals());
  }
}

template <class Real>
const Lanes<float>& ChainBlock<Real>::next_normals() {
  fill_normals(noise_, normals_);
  return normals_;
}

template <class Real>
void ChainBlock<Real>::set_coefficients(const Step& plan, std::size_t first_lane,
                                        std::size_t end_lane) {
  for (std::size_t i = 0; i < plan.count; ++i) {
    const auto set = [&](Coefficient row, double value) {
      Real* lanes = coefficients_[i][row];
      std::fill(lanes + first_lane, lanes + end_lane, static_cast<Real>(value));
    };
    const Move& move = plan.stages[i].move;
    const NoiseFactor noise = factor_noise(move, undrawn_[0][first_lane]);
    std::fill(undrawn_[0] + first_lane, undrawn_[0] + end_lane, noise.y_from_second);
    set(kQFromP, move.q_from_p);
    set(kQFromG, move.q_from_g);
    set(kPFromP, move.p_from_p);
    set(kPFromG, move.p_from_g);
    set(kQFromNormal, noise.x_from_first);
    set(kPFromNormal, noise.y_from_first);
    set(kLookAhead, plan.stages[i].look_ahead);
  }
}

template <class Real>
const Lanes<Real>& ChainBlock<Real>::look_ahead(const Lanes<Real>& coefficients) {
  point_ = q;
  for (std::size_t i = 0; i < q.rows(); ++i) {
#pragma omp simd
    for (std::size_t lane = 0; lane < id.width; ++lane) {
      point_[i][lane] +=
          coefficients[kLookAhead][lane] * scale[i][lane] * scale[i][lane] * g[i][lane];
    }
  }
  return point_;
}

template <class Real>
void ChainBlock<Real>::refresh_momentum(std::size_t lane, std::uint64_t index) {
  support::Random random = id.random(support::Purpose::kRecovery, lane, index);
  std::normal_distribution<Real> normal;
  for (std::size_t i = 0; i < p.rows(); ++i) p[i][lane] = normal(random);
  undrawn_[0][lane] = 0;
}

template <class Real>
std::vector<double> ChainBlock<Real>::temperatures() const {
  std::vector<double> means(id.width);
  for (std::size_t first = 0; first < id.width; first += support::kLaneMultiple) {
    std::array<double, support::kLaneMultiple> sums{};
    for (std::size_t i = 0; i < p.rows(); ++i) {
      const Real* const momentum = p[i] + first;
#pragma GCC unroll 8
      for (std::size_t lane = 0; lane < sums.size(); ++lane)
        sums[lane] += momentum[lane] * momentum[lane];
    }
    for (std::size_t lane = 0; lane < sums.size(); ++lane)
      means[first + lane] =
          sums[lane] / static_cast<double>(p.rows()) + std::pow(undrawn_[0][first + lane], 2);
  }
  return means;
}

template class ChainBlock<float>;
template class ChainBlock<double>;

}  // namespace hfhr::sampler
#endif
