#include "sampler/tuner.hpp"

#include <algorithm>

#include "sampler/rescale.hpp"

namespace hfhr::sampler {

template <class Real>
Tuner<Real>::Tuner(const Dynamics& dynamics, PosteriorTraits traits,
                   std::vector<std::size_t> family_of, std::size_t width)
    : families(std::move(family_of)),
      mean_square(families.size(), width),
      last_point(mean_square),
      last_gradient(mean_square),
      steering(dynamics, traits, families.size(), width) {
  for (const std::size_t family : families) {
    family_shares.resize(std::max(family_shares.size(), family + 1));
    ++family_shares[family];
  }
  for (double& size : family_shares) size = kShareOfFamily / std::max(1.0, size);
}

template <class Real>
void Tuner<Real>::observe(ChainBlock<Real>& chains, Sighting seen, std::size_t index,
                          std::size_t warmup) {
  Lanes<Real> by_lane = steering.by_lane<Real>();
  rescale(Rescaling<Real>{seen.point, seen.gradient, seen.precision, families, family_shares,
                          Steering::newest_weight(index), last_point, last_gradient, mean_square,
                          chains.scale, by_lane});
  steering.learn(by_lane, index, warmup);
}

template <class Real>
void Tuner<Real>::remember(const ChainBlock<Real>& chains) {
  earlier_mean_square_.remember(mean_square);
  earlier_scale_.remember(chains.scale);
  steering.remember();
}

template <class Real>
void Tuner<Real>::forget(ChainBlock<Real>& chains, std::size_t lane) {
  earlier_mean_square_.put_back(mean_square, lane);
  earlier_scale_.put_back(chains.scale, lane);
  steering.forget(lane);
}

template <class Real>
void Tuner<Real>::cut(ChainBlock<Real>& chains, std::size_t lane) {
  steering.cut(lane);
  for (std::size_t i = 0; i < chains.scale.rows(); ++i)
    chains.scale[i][lane] *= static_cast<Real>(Steering::kCut);
}

template class Tuner<float>;
template class Tuner<double>;

}  // namespace hfhr::sampler
