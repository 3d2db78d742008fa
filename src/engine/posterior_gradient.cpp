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
    last_.assign(batches, Lanes<Real>(parameters, id.width));
    sum_of_last_ = Lanes<double>(parameters, id.width);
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
  const std::size_t first = batch * rows_ / batches_;
  const std::size_t end = (batch + 1) * rows_ / batches_;
  engine_({q, precision_, 1 / static_cast<double>(batches_), first, end - first, gradient, energy});
  for (double& value : energy) value *= static_cast<double>(batches_);
}

template <class Real>
void PosteriorGradient<Real>::operator()(const Lanes<Real>& q, std::uint64_t evaluation,
                                         Lanes<Real>& gradient, std::span<double> energy) {
  const std::size_t batch = pick_batch(evaluation);
  evaluate(q, batch, gradient, energy);
  if (batches_ == 1) return;
  Real* const g = gradient.data();
  Real* const last = last_[batch].data();
  double* const sum = sum_of_last_.data();
  const auto count = static_cast<double>(batches_);
#pragma omp simd
  for (std::size_t i = 0; i < gradient.size(); ++i) {
    const double change = static_cast<double>(g[i]) - last[i];
    last[i] = g[i];
    g[i] = static_cast<Real>(count * change + sum[i]);
    sum[i] += change;
  }
}

template <class Real>
void PosteriorGradient<Real>::plain(const Lanes<Real>& q, std::uint64_t evaluation,
                                    Lanes<Real>& gradient) {
  evaluate(q, pick_batch(evaluation), gradient, {});
  for (Real& value : std::span(gradient.data(), gradient.size()))
    value *= static_cast<Real>(batches_);
}

template <class Real>
void PosteriorGradient<Real>::anchor(const Lanes<Real>& q, const std::vector<std::size_t>& lanes) {
  if (batches_ == 1 || lanes.empty()) return;
  Lanes<Real> gradient(q.rows(), q.width());
  for (std::size_t batch = 0; batch < batches_; ++batch) {
    evaluate(q, batch, gradient, {});
    for (std::size_t i = 0; i < q.rows(); ++i) {
      for (const std::size_t lane : lanes) {
        last_[batch][i][lane] = gradient[i][lane];
        sum_of_last_[i][lane] = (batch > 0 ? sum_of_last_[i][lane] : 0) + gradient[i][lane];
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
