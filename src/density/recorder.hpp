#pragma once

#include <algorithm>
#include <numeric>

#include "density/chains.hpp"
#include "density/preconditioner.hpp"
#include "support/lanes.hpp"

namespace hfhr::density {

using Eigen::Index;
using ByRows = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
using sampler::Order;

inline Vector durations_of(const std::vector<Order>& orders) {
  Vector times(orders.size());
  std::ranges::transform(orders, times.begin(), &Order::duration);
  return times;
}

/// The chains' points, with the energy f and its gradient there.
struct Evaluated {
  bool is_finite(Index chain) const {
    return std::isfinite(energy[chain]) && gradient.row(chain).allFinite();
  }
  void copy_chain(Index chain, const Evaluated& from, Index its) {
    q.row(chain) = from.q.row(its);
    energy[chain] = from.energy[its];
    gradient.row(chain) = from.gradient.row(its);
    force.row(chain) = from.force.row(its);
  }

  Matrix q;
  Vector energy;
  Matrix gradient;
  /// The gradient by the preconditioned coordinates.
  Matrix force;
};

/// Collects the draws. A chain's points stand for unequal times, so they are resampled at the end.
class Recorder {
 public:
  Recorder(const Task& task, Index dimension)
      : task_(task),
        run_{task.chains, task.steps / task.thin, static_cast<std::size_t>(dimension)} {
    run_.draws.resize(run_.chains * run_.per_chain * run_.dimension);
    for (std::vector<double>* values : {&run_.log_densities, &run_.step_sizes, &run_.divergences})
      values->resize(run_.chains * run_.per_chain);
    const Matrix zero = Matrix::Zero(static_cast<Index>(task.chains), dimension);
    stretches_.assign(support::divide_up(kLeastStretches, task.chains),
                      {Vector::Zero(zero.rows()), zero, zero, zero});
  }

  /// At each step after warm-up.
  void see(std::size_t step, const Evaluated& now, const std::vector<Order>& orders,
           std::size_t not_finite) {
    if (origin_.size() == 0) origin_ = now.q.colwise().mean();
    const Vector times = durations_of(orders);
    Stretch& stretch = stretches_[step * stretches_.size() / task_.steps];
    const Matrix timed = times.asDiagonal() * (now.q.rowwise() - origin_);
    stretch.time += times;
    stretch.q += timed;
    stretch.gradient += times.asDiagonal() * now.gradient;
    stretch.product += timed.cwiseProduct(now.gradient);
    run_.not_finite += not_finite;
    for (std::size_t chain = 0; chain < run_.chains; ++chain)
      run_.divergences[chain * run_.per_chain + std::min(step / task_.thin, run_.per_chain - 1)] +=
          orders[chain].has_diverged ? 1 : 0;
  }

  void keep(std::size_t draw, const Evaluated& now, const std::vector<Order>& orders) {
    for (std::size_t chain = 0; chain < run_.chains; ++chain) {
      const std::size_t at = chain * run_.per_chain + draw;
      Eigen::Map<Eigen::RowVectorXd>(&run_.draws[at * run_.dimension], now.q.cols()) =
          now.q.row(static_cast<Index>(chain));
      run_.log_densities[at] = -now.energy[static_cast<Index>(chain)];
      run_.step_sizes[at] = orders[chain].duration;
    }
  }

  Run finish() && {
    for (std::size_t chain = 0; chain < run_.chains; ++chain) space_evenly(chain * run_.per_chain);
    Eigen::RowVectorXd mean = Eigen::RowVectorXd::Zero(origin_.size());
    double time = 0;
    for (const Stretch& stretch : stretches_) {
      mean += stretch.q.colwise().sum();
      time += stretch.time.sum();
    }
    for (const Stretch& stretch : stretches_) {
      const ByRows virials = stretch.time.cwiseInverse().asDiagonal() *
                             (stretch.product - stretch.gradient * (mean / time).asDiagonal());
      run_.virials.insert(run_.virials.end(), virials.data(), virials.data() + virials.size());
    }
    return std::move(run_);
  }

 private:
  static constexpr std::size_t kLeastStretches = 16;

  // Sums over some steps of each chain, by their times.
  struct Stretch {
    Vector time;
    Matrix q, gradient, product;
  };

  // Takes the points at even times along one chain. If its steps were all alike, nothing changes.
  void space_evenly(std::size_t first) {
    const auto copy = [&](const std::vector<double>& values, std::size_t each) {
      return std::vector<double>(&values[first * each],
                                 &values[first * each] + run_.per_chain * each);
    };
    const std::vector<double> times = copy(run_.step_sizes, 1);
    const std::vector<double> log_densities = copy(run_.log_densities, 1);
    const std::vector<double> draws = copy(run_.draws, run_.dimension);
    const double gap =
        std::accumulate(times.begin(), times.end(), 0.0) / static_cast<double>(times.size());
    double passed = times[0];
    for (std::size_t to = 0, from = 0; gap > 0 && to < times.size(); ++to) {
      while (passed < (static_cast<double>(to) + 0.5) * gap && from + 1 < times.size())
        passed += times[++from];
      std::copy_n(&draws[from * run_.dimension], run_.dimension,
                  &run_.draws[(first + to) * run_.dimension]);
      run_.log_densities[first + to] = log_densities[from];
      run_.step_sizes[first + to] = times[from];
    }
  }

  const Task& task_;
  Run run_;
  Eigen::RowVectorXd origin_;
  std::vector<Stretch> stretches_;
};

}  // namespace hfhr::density
