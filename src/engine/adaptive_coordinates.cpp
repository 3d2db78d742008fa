#include "engine/adaptive_coordinates.hpp"

#include <cmath>

#include "support/cholesky.hpp"

namespace hfhr::engine {

template <class Real>
AdaptiveCoordinates<Real>::AdaptiveCoordinates(const models::AdaptivePrior& prior,
                                               const models::Architecture& architecture,
                                               std::span<const double> moments, std::size_t width)
    : prior_(prior),
      moments_(moments),
      scales_(prior, width),
      normals_(prior.dimension(), width),
      weights_(prior.parameters(), width),
      likelihood_gradient_(normals_),
      precision_(prior.dimension(), width, 1) {
  if (moments.empty()) return;
  const auto add = [&](const models::Layer& layer) {
    // Only units that share their scales can share a factor.
    Units units{layer, 0, architecture.input_counts().numbers};
    while (units.count < layer.outputs &&
           prior.group_of[layer.weight(units.count, 0)] == prior.group_of[layer.weights])
      ++units.count;
    Lanes<Real> identity(units.size() * units.size(), width);
    for (std::size_t i = 0; i < units.size(); ++i)
      std::fill_n(identity[i * units.size() + i], width, 1);
    whitened_.push_back({units, std::move(identity)});
  };
  add(architecture.layers().front());
  if (const auto& path = architecture.linear_path()) add(*path);
}

template <class Real>
void AdaptiveCoordinates<Real>::multiply_by_inverse(Lanes<Real>& values, bool transposed) const {
  for (const Whitened<Real>& whitened : whitened_)
    multiply_units(whitened.units, Triangle<Real>{whitened.inverse, transposed}, values);
}

template <class Real>
const Lanes<Real>& AdaptiveCoordinates<Real>::weights_at(const Lanes<Real>& point) {
  multiply_by_inverse(normals_ = point, false);
  scale_up(prior_, normals_, scales_, weights_);
  return weights_;
}

template <class Real>
void AdaptiveCoordinates<Real>::pull_back(const Lanes<Real>& by_weights, Lanes<Real>& gradient,
                                          std::span<double> energy) {
  for (std::size_t i = 0; !energy.empty() && i < normals_.rows(); ++i) {
    const Real* const u = normals_[i];
#pragma omp simd
    for (std::size_t lane = 0; lane < energy.size(); ++lane) energy[lane] += u[lane] * u[lane] / 2;
  }
  scale_back(prior_, normals_, scales_, by_weights, likelihood_gradient_);
  multiply_by_inverse(likelihood_gradient_, true);
  multiply_by_inverse(gradient = normals_, true);
  gradient += likelihood_gradient_;
}

template <class Real>
std::vector<double> AdaptiveCoordinates<Real>::factor_for(const Units& units,
                                                          const Lanes<Real>& curvature,
                                                          std::size_t lane) const {
  const std::size_t size = units.size();
  std::vector<double> scales(size);
  for (std::size_t i = 0; i < size; ++i)
    scales[i] = scales_.scale[prior_.group_of[units.place(0, i)]][lane];
  // Whitening leaves the derivative by a unit's bias as it is.
  double along_bias = 0;
  for (std::size_t unit = 0; unit < units.count; ++unit)
    along_bias += curvature[units.place(unit, 0)][lane] / static_cast<double>(units.count);
  along_bias /= scales[0] * scales[0];
  std::vector<double> factor(size * size);
  for (std::size_t i = 0; i < size; ++i) {
    for (std::size_t j = 0; j <= i; ++j) {
      const double value = along_bias * scales[i] * scales[j] * moments_[i * size + j];
      // A chain that is about to be put back must keep coordinates that can be read.
      factor[i * size + j] = std::isfinite(value) ? value : 0;
    }
    // Single precision cannot tell apart directions that differ by less.
    factor[i * size + i] *= 1 + 1e-7;
  }
  support::cholesky(factor, size, 1);
  for (std::size_t i = size; i-- > 0;) {
    for (std::size_t j = 0; j <= i; ++j) factor[i * size + j] /= factor[j * size + j];
  }
  return factor;
}

template <class Real>
void AdaptiveCoordinates<Real>::whiten(const Lanes<Real>& curvature,
                                       std::span<Lanes<Real>* const> points) {
  for (Lanes<Real>* point : points) multiply_by_inverse(*point, false);
  for (auto& [units, inverse] : whitened_) {
    const std::size_t size = units.size();
    Lanes<Real> factors(inverse.rows(), inverse.width());
    for (std::size_t lane = 0; lane < inverse.width(); ++lane) {
      const std::vector<double> factor = factor_for(units, curvature, lane);
      const std::vector<double> inverted = support::invert_triangle(factor, size);
      for (std::size_t i = 0; i < size; ++i) {
        double squares = 0;
        for (std::size_t at = i * size; at <= i * size + i; ++at) {
          factors[at][lane] = static_cast<Real>(factor[at]);
          inverse[at][lane] = static_cast<Real>(inverted[at]);
          squares += inverted[at] * inverted[at];
        }
        for (std::size_t unit = 0; unit < units.count; ++unit)
          precision_[units.place(unit, i)][lane] = static_cast<Real>(squares);
      }
    }
    for (Lanes<Real>* point : points) multiply_units(units, Triangle<Real>{factors}, *point);
  }
}

template class AdaptiveCoordinates<float>;
template class AdaptiveCoordinates<double>;

}  // namespace hfhr::engine
