#include "engine/posterior_gradient.hpp"

#include <cmath>
#include <random>

namespace hfhr::engine {

template <class Real>
PosteriorGradient<Real>::PosteriorGradient(Engine<Real> engine,
                                           std::vector<models::PriorGroup> groups,
                                           std::size_t parameters, std::size_t rows,
                                           std::size_t batches, sampler::BlockId id)
    : engine_(std::move(engine)),
      groups_(std::move(groups)),
      rows_(rows),
      batches_(batches),
      id_(id),
      precision_(parameters, id.width) {
  if (batches > 1) {
    at_anchor_.assign(batches, Lanes<Real>(parameters, id.width));
    sum_at_anchor_ = Lanes<Real>(parameters, id.width);
  }
  for (const models::PriorGroup& group : groups_) {
    for (std::size_t lane = 0; lane < id.width; ++lane) set_precision(group, lane, group.precision);
  }
}

template <class Real>
std::size_t PosteriorGradient<Real>::pick_batch(std::uint64_t evaluation) const {
  return support::Random(id_.seed, support::Purpose::kBatch, 0, evaluation)() * batches_ >> 32;
}

template <class Real>
void PosteriorGradient<Real>::evaluate(const Lanes<Real>& q, std::size_t batch,
                                       Lanes<Real>& gradient, std::span<double> energy) {
  const std::size_t first = first_row(batch);
  engine_({q, precision_, prior_share(), first, first_row(batch + 1) - first, gradient, energy});
  for (double& value : energy) value *= static_cast<double>(batches_);
}

template <class Real>
void PosteriorGradient<Real>::operator()(const Lanes<Real>& q, std::uint64_t evaluation,
                                         Lanes<Real>& gradient, std::span<double> energy) {
  const std::size_t batch = pick_batch(evaluation);
  evaluate(q, batch, gradient, energy);
  if (batches_ == 1) return;
  Real* const g = gradient.data();
  const Real* const before = at_anchor_[batch].data();
  const Real* const sum = sum_at_anchor_.data();
  const auto count = static_cast<Real>(batches_);
#pragma omp simd
  for (std::size_t i = 0; i < gradient.size(); ++i) g[i] = count * (g[i] - before[i]) + sum[i];
}

template <class Real>
void PosteriorGradient<Real>::plain(const Lanes<Real>& q, std::uint64_t evaluation,
                                    Lanes<Real>& gradient) {
  evaluate(q, pick_batch(evaluation), gradient, {});
  for (Real& value : std::span(gradient.data(), gradient.size()))
    value *= static_cast<Real>(batches_);
}

template <class Real>
void PosteriorGradient<Real>::anchor(const Lanes<Real>& q, std::size_t first_lane,
                                     std::size_t end_lane) {
  if (batches_ == 1) return;
  Lanes<Real> gradient(q.rows(), q.width());
  for (std::size_t batch = 0; batch < batches_; ++batch) {
    if (end_lane - first_lane == q.width()) {
      evaluate(q, batch, at_anchor_[batch], {});
      if (batch == 0) sum_at_anchor_.fill(0);
      sum_at_anchor_ += at_anchor_[batch];
      continue;
    }
    evaluate(q, batch, gradient, {});
    for (std::size_t i = 0; i < q.rows(); ++i) {
      for (std::size_t lane = first_lane; lane < end_lane; ++lane) {
        at_anchor_[batch][i][lane] = gradient[i][lane];
        sum_at_anchor_[i][lane] = (batch > 0 ? sum_at_anchor_[i][lane] : 0) + gradient[i][lane];
      }
    }
  }
}

template <class Real>
void PosteriorGradient<Real>::redraw_precisions(const Lanes<Real>& q, std::uint64_t step,
                                                std::size_t lane) {
  support::Random random = id_.random(support::Purpose::kGibbs, lane, step);
  for (const models::PriorGroup& group : groups_) {
    if (!group.is_learned()) continue;
    double squares = 0;
    for (std::size_t i = 0; i < group.count; ++i) squares += std::pow(q[group.member(i)][lane], 2);
    std::gamma_distribution<double> gamma(group.shape + static_cast<double>(group.count) / 2);
    set_precision(group, lane, gamma(random) / (group.rate + squares / 2));
  }
}

template <class Real>
void PosteriorGradient<Real>::set_precision(const models::PriorGroup& group, std::size_t lane,
                                            double value) {
  for (std::size_t i = 0; i < group.count; ++i)
    precision_[group.member(i)][lane] = static_cast<Real>(value);
}

template class PosteriorGradient<float>;
template class PosteriorGradient<double>;

}  // namespace hfhr::engine
