#include "engine/interweaving.hpp"

#include <cmath>
#include <random>

namespace hfhr::engine {
namespace {

// One group of one chain.
struct GivenWeights {
  std::size_t index = 0;
  double count = 0;
  /// How many of its weights the rows hold.
  double held = 0;
  double squares = 0;
  double c = 0;
  double first_scale = 1;
};

void redraw_family(const models::ScaleFamily& family, double& a, double& b,
                   std::span<GivenWeights> groups, support::Random& random) {
  constexpr double kMostlyHeld = 0.6;
  std::normal_distribution<double> normal;
  const auto move = [&](double& variable, double reach, std::span<const GivenWeights> touched) {
    double count = 0;
    double held = 0;
    for (const GivenWeights& group : touched) {
      count += group.count;
      held += group.held;
    }
    if (!(held > kMostlyHeld * count)) return;
    const auto energy = [&] {
      double sum = variable * variable / 2;
      for (const GivenWeights& group : touched) {
        const double ratio = family.scale(a, b, group.c) / group.first_scale;
        sum += group.count * std::log(ratio) + group.squares / (2 * ratio * ratio);
      }
      return sum;
    };
    const double before = energy();
    const double old = variable;
    variable += 2 * normal(random) / std::sqrt(1 + count * reach * reach);
    if (!(std::log(random.uniform()) < before - energy())) variable = old;
  };
  for (int turn = 0; turn < 2; ++turn) {
    move(a, family.level_spread, groups);
    if (family.spread == 0) continue;
    move(b, family.spread, groups);
    for (GivenWeights& group : groups) move(group.c, family.spread * b, {&group, 1});
  }
}

}  // namespace

template <class Real>
support::Lanes<Real> redraw_scales(const models::AdaptivePrior& prior,
                                   support::Lanes<Real>& normals,
                                   const support::Lanes<Real>& curvature,
                                   const support::Lanes<Real>& precision, sampler::BlockId id,
                                   std::size_t step) {
  support::Lanes<Real> squares(prior.groups.size(), id.width);
  support::Lanes<Real> held = squares;
  std::vector<double> counts(prior.groups.size());
  for (std::size_t i = 0; i < prior.parameters(); ++i) {
    const std::size_t g = prior.group_of[i];
    ++counts[g];
#pragma omp simd
    for (std::size_t lane = 0; lane < id.width; ++lane) {
      squares[g][lane] += normals[i][lane] * normals[i][lane];
      held[g][lane] += curvature[i][lane] / (curvature[i][lane] + precision[i][lane]);
    }
  }
  std::vector<std::vector<GivenWeights>> families(prior.families.size());
  for (std::size_t g = 0; g < prior.groups.size(); ++g) {
    if (const std::optional<std::size_t> f = prior.groups[g].family)
      families[*f].push_back({g, counts[g]});
  }
  support::Lanes<Real> factors(prior.groups.size(), id.width, 1);
  for (std::size_t lane = 0; lane < id.width; ++lane) {
    support::Random random = id.random(support::Purpose::kGibbs, lane, step);
    for (std::size_t f = 0; f < families.size(); ++f) {
      const models::ScaleFamily& family = prior.families[f];
      double a = normals[prior.place_of_a(f)][lane];
      double b = normals[prior.place_of_b(f)][lane];
      for (GivenWeights& group : families[f]) {
        const std::size_t g = group.index;
        const double c = normals[prior.place_of_c(g)][lane];
        group = {g, group.count, held[g][lane], squares[g][lane], c, family.scale(a, b, c)};
      }
      redraw_family(family, a, b, families[f], random);
      normals[prior.place_of_a(f)][lane] = static_cast<Real>(a);
      normals[prior.place_of_b(f)][lane] = static_cast<Real>(b);
      for (const GivenWeights& group : families[f]) {
        normals[prior.place_of_c(group.index)][lane] = static_cast<Real>(group.c);
        const auto factor = static_cast<Real>(group.first_scale / family.scale(a, b, group.c));
        // A chain that is about to be put back must keep coordinates that can be read.
        if (std::isnormal(factor)) factors[group.index][lane] = factor;
      }
    }
  }
  return factors;
}

template support::Lanes<float> redraw_scales(const models::AdaptivePrior&, support::Lanes<float>&,
                                             const support::Lanes<float>&,
                                             const support::Lanes<float>&, sampler::BlockId,
                                             std::size_t);
template support::Lanes<double> redraw_scales(const models::AdaptivePrior&, support::Lanes<double>&,
                                              const support::Lanes<double>&,
                                              const support::Lanes<double>&, sampler::BlockId,
                                              std::size_t);

}  // namespace hfhr::engine
