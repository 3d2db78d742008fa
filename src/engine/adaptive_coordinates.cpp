// Under the adaptive prior the chains move its standard normal variables, whitened layer by layer.

#include <bit>
#include <cmath>
#include <numeric>

#include "engine/coordinates.hpp"
#include "engine/interweaving.hpp"
#include "support/cholesky.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/adaptive_coordinates.cpp"
#include <hwy/foreach_target.h>
// Only after that.
#include <hwy/contrib/math/math-inl.h>

#include "support/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace hfhr::HWY_NAMESPACE {
namespace {

using models::AdaptivePrior;
using support::Lanes;

// Also sets each group's scale, and its slope by the argument of its softplus.
template <class Real>
void scale_up(const AdaptivePrior& prior, const Lanes<Real>& normals, Lanes<Real>& scales,
              Lanes<Real>& slopes, Lanes<Real>& weights) {
  for_each_vector<Real>(normals.width(), [&](auto d, std::size_t lane) HWY_ATTR {
    const auto normal = [&](std::size_t i) HWY_ATTR { return hn::LoadU(d, normals[i] + lane); };
    for (std::size_t g = 0; g < prior.groups.size(); ++g) {
      const models::ScaleGroup& group = prior.groups[g];
      auto scale = all(d, group.unit);
      if (group.family) {
        const std::size_t f = *group.family;
        const models::ScaleFamily& family = prior.families[f];
        const auto t = hn::MulAdd(hn::Mul(all(d, family.spread), normal(prior.place_of_b(f))),
                                  normal(prior.place_of_c(g)),
                                  hn::MulAdd(all(d, family.level_spread),
                                             normal(prior.place_of_a(f)), all(d, family.level)));
        const auto small = hn::Exp(d, hn::Neg(hn::Min(all(d, 40), hn::Abs(t))));
        const auto logistic = hn::Div(hn::IfThenElse(hn::Gt(t, hn::Zero(d)), all(d, 1), small),
                                      hn::Add(all(d, 1), small));
        hn::StoreU(hn::Mul(scale, logistic), d, slopes[g] + lane);
        scale = hn::Mul(scale, hn::Add(hn::Max(hn::Zero(d), t), hn::Log1p(d, small)));
      }
      hn::StoreU(scale, d, scales[g] + lane);
    }
    for (std::size_t i = 0; i < prior.parameters(); ++i) {
      const std::size_t g = prior.group_of[i];
      hn::StoreU(
          hn::MulAdd(hn::LoadU(d, scales[g] + lane), normal(i), all(d, prior.groups[g].centre)), d,
          weights[i] + lane);
    }
  });
}

template <class Real>
void scale_back(const AdaptivePrior& prior, const Lanes<Real>& normals, const Lanes<Real>& scales,
                const Lanes<Real>& slopes, const Lanes<Real>& by_weights, Lanes<Real>& by_normals) {
  Lanes<Real> by_scales(scales.rows(), scales.width());
  std::fill(by_normals[prior.parameters()], by_normals[prior.dimension()], 0);
  for_each_vector<Real>(normals.width(), [&](auto d, std::size_t lane) HWY_ATTR {
    const auto at = [&](const Lanes<Real>& lanes, std::size_t i)
                        HWY_ATTR { return hn::LoadU(d, lanes[i] + lane); };
    for (std::size_t i = 0; i < prior.parameters(); ++i) {
      const std::size_t g = prior.group_of[i];
      const auto slope = at(by_weights, i);
      hn::StoreU(hn::Mul(slope, at(scales, g)), d, by_normals[i] + lane);
      add_to(d, hn::Mul(slope, at(normals, i)), by_scales[g] + lane);
    }
    for (std::size_t g = 0; g < prior.groups.size(); ++g) {
      const std::optional<std::size_t> f = prior.groups[g].family;
      if (!f) continue;
      const auto by_t = hn::Mul(at(by_scales, g), at(slopes, g));
      const auto by_product = hn::Mul(by_t, all(d, prior.families[*f].spread));
      const std::size_t b = prior.place_of_b(*f);
      const std::size_t c = prior.place_of_c(g);
      add_to(d, hn::Mul(by_t, all(d, prior.families[*f].level_spread)),
             by_normals[prior.place_of_a(*f)] + lane);
      add_to(d, hn::Mul(by_product, at(normals, c)), by_normals[b] + lane);
      add_to(d, hn::Mul(by_product, at(normals, b)), by_normals[c] + lane);
    }
  });
}

auto scalings_up() { return std::pair(&scale_up<float>, &scale_up<double>); }
auto scalings_back() { return std::pair(&scale_back<float>, &scale_back<double>); }

}  // namespace
}  // namespace hfhr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace hfhr::engine {
namespace {

HWY_EXPORT(scalings_up);
HWY_EXPORT(scalings_back);

template <class Real>
class AdaptiveCoordinates : public Coordinates<Real> {
 public:
  AdaptiveCoordinates(const Parameterisation& shared, sampler::BlockId id)
      : Coordinates<Real>(shared, id),
        prior_(*shared.adaptive_prior),
        id_(id),
        moments_(shared.moments),
        scales_(prior_.groups.size(), id.width),
        slopes_(scales_),
        normals_(prior_.dimension(), id.width),
        weights_(prior_.parameters(), id.width),
        likelihood_gradient_(normals_),
        precision_(prior_.dimension(), id.width, 1) {
    this->families.resize(prior_.dimension());
    std::iota(std::ranges::copy(prior_.group_of, this->families.begin()).out, this->families.end(),
              prior_.groups.size());
    const models::Architecture& network = shared.architecture;
    const auto whiten = [&](const models::Layer& layer, std::size_t inputs, std::size_t depth) {
      // Only units that share their scales can share a factor.
      Units units{layer, 0, inputs, depth};
      while (units.count < layer.outputs &&
             prior_.group_of[layer.weight(units.count, 0)] == prior_.group_of[layer.weights])
        ++units.count;
      this->whitening.add(units, id.width);
    };
    const std::vector<models::Layer>& layers = network.layers();
    for (const auto& layer : {std::optional(layers.front()), network.linear_path()}) {
      if (layer && !moments_.empty()) whiten(*layer, network.input_counts().numbers, 0);
    }
    for (std::size_t i = 1; i < layers.size() && shared.probe.size() > 0; ++i)
      whiten(layers[i], layers[i].inputs, i);
  }

  const Lanes<Real>& weights_at(const Lanes<Real>& point) override {
    this->whitening.undo(normals_ = point);
    HFHR_DISPATCH(scalings_up, Real)(prior_, normals_, scales_, slopes_, weights_);
    return weights_;
  }

  void finish_gradient(Lanes<Real>& by_weights, Lanes<Real>& gradient,
                       std::span<double> energy) override {
    for (std::size_t i = 0; !energy.empty() && i < normals_.rows(); ++i) {
      const Real* const u = normals_[i];
#pragma omp simd
      for (std::size_t lane = 0; lane < energy.size(); ++lane)
        energy[lane] += u[lane] * u[lane] / 2;
    }
    HFHR_DISPATCH(scalings_back, Real)
    (prior_, normals_, scales_, slopes_, by_weights, likelihood_gradient_);
    this->whitening.pull_back(likelihood_gradient_);
    this->whitening.pull_back(gradient = normals_);
    gradient += likelihood_gradient_;
  }

  const Lanes<Real>& tuned_part(const Lanes<Real>& /*gradient*/) const override {
    return likelihood_gradient_;
  }
  const Lanes<Real>& precision() const override { return precision_; }

  // It whitens often while the scales are far from their place.
  bool revise(const Revision<Real>& now) override {
    const std::size_t checks = now.step / kCheckEvery;
    if (!now.whitens) return false;
    interweave(now);
    if (!this->whitening.parts.empty() && (std::has_single_bit(checks) || checks % 16 == 0))
      whiten_again(now);
    this->whitening.write_precision(precision_);
    return true;
  }

  void visit_state(const std::function<void(Lanes<Real>&)>& visit) override {
    for (auto& part : this->whitening.parts) visit(part.inverse);
    visit(precision_);
  }

 private:
  // The weights stay as they are, in the earlier points too.
  void interweave(const Revision<Real>& now) {
    Lanes<Real>& q = *now.points.front();
    this->whitening.undo(normals_ = q);
    Lanes<Real> factors = redraw_scales(prior_, normals_, now.curvature, precision_, id_, now.step);
    // The first point is q itself, so it moves last.
    for (auto point = now.points.rbegin(); point != now.points.rend(); ++point) {
      for (std::size_t i = prior_.parameters() * id_.width; i < q.size(); ++i)
        (*point)->data()[i] += normals_.data()[i] - q.data()[i];
    }
    const auto multiply = [&](Lanes<Real>& values) {
      for (std::size_t i = 0; i < prior_.parameters(); ++i) {
        std::transform(values[i], values[i] + id_.width, factors[prior_.group_of[i]], values[i],
                       std::multiplies());
      }
    };
    for (Lanes<Real>* const point : now.points) multiply(*point);
    this->whitening.follow(factors, prior_.group_of);
    // Once the scales are in place, the steps undo these moves unseen by the tuner. Followed in
    // full, they would then add up in its estimate until a group froze.
    constexpr double kStepsToPlace = 1000;
    const double followed = std::min(1.0, kStepsToPlace / static_cast<double>(now.step));
    for (Real& factor : std::span(factors.data(), factors.size()))
      factor = std::pow(factor, static_cast<Real>(-2 * followed));
    multiply(now.curvature);
  }

  void whiten_again(const Revision<Real>& now) {
    Lanes<float> single(weights_.rows(), weights_.width());
    std::copy_n(weights_at(*now.points.front()).data(), single.size(), single.data());
    const auto hidden = hidden_moments(this->model.architecture, single, this->model.probe);
    this->whitening.refactor(
        [&](const auto& part, std::size_t lane) {
          const std::size_t depth = part.units.depth;
          return factor_for(part.units, depth > 0 ? hidden[depth - 1][lane] : moments_,
                            now.curvature, lane);
        },
        now.points);
  }

  // A unit's variables meet the curvature h·S·C·S + I, where C is its inputs' second moments, S
  // their scales and h the curvature along the bias. This is the L of its factors L·D·Lᵀ.
  std::vector<double> factor_for(const Units& units, std::span<const double> moments,
                                 const Lanes<Real>& curvature, std::size_t lane) const {
    const std::size_t size = units.size();
    std::vector<double> scales(size);
    for (std::size_t i = 0; i < size; ++i)
      scales[i] = scales_[prior_.group_of[units.place(0, i)]][lane];
    // Whitening leaves the derivative by a unit's bias as it is.
    double along_bias = 0;
    for (std::size_t unit = 0; unit < units.count; ++unit)
      along_bias += curvature[units.place(unit, 0)][lane] / static_cast<double>(units.count);
    along_bias /= scales[0] * scales[0];
    std::vector<double> factor(size * size);
    for (std::size_t i = 0; i < size; ++i) {
      for (std::size_t j = 0; j <= i; ++j) {
        const double value = along_bias * scales[i] * scales[j] * moments[i * size + j];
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

  const models::AdaptivePrior& prior_;
  sampler::BlockId id_;
  std::span<const double> moments_;
  Lanes<Real> scales_, slopes_, normals_, weights_, likelihood_gradient_, precision_;
};

}  // namespace

template <class Real>
CoordinatesPointer<Real> adaptive_coordinates(const Parameterisation& model, sampler::BlockId id) {
  return std::make_unique<AdaptiveCoordinates<Real>>(model, id);
}

template CoordinatesPointer<float> adaptive_coordinates(const Parameterisation&, sampler::BlockId);
template CoordinatesPointer<double> adaptive_coordinates(const Parameterisation&, sampler::BlockId);

}  // namespace hfhr::engine
#endif
