// Under the normal and hierarchical priors the chains move the weights themselves. The first layer
// is whitened once, by the Cholesky factor of the inputs' second moments.

#include <cmath>
#include <random>

#include "engine/coordinates.hpp"
#include "support/cholesky.hpp"

namespace hfhr::engine {
namespace {

template <class Real>
class PlainCoordinates : public Coordinates<Real> {
 public:
  PlainCoordinates(const Parameterisation& shared, sampler::BlockId id)
      : Coordinates<Real>(shared, id), id_(id) {
    this->families.resize(shared.architecture.parameters());
    for (std::size_t g = 0; g < shared.groups.size(); ++g) {
      const models::PriorGroup& group = shared.groups[g];
      for (std::size_t i = 0; i < group.count; ++i) {
        this->families[group.member(i)] = g;
        std::fill_n(this->weight_precision[group.member(i)], id.width, group.precision);
      }
    }
  }

  // The factor is unique, so a checkpoint's coordinates mean the same to every later build.
  void start_at(Lanes<Real>& point) override {
    const Parameterisation& shared = this->model;
    if (shared.moments.empty()) return;
    const models::Layer& layer = shared.architecture.layers().front();
    const Units units{layer, layer.outputs, shared.architecture.input_counts().numbers};
    std::vector<double> factor = shared.moments;
    // A direction of less variance than the ridge is taken to be ruled by the prior.
    support::cholesky(factor, units.size(), 1 / static_cast<double>(shared.rows));
    this->whitening.add(units, 1);
    this->whitening.refactor([&](auto&&...) { return factor; }, std::array{&point});
  }

  const Lanes<Real>& weights_at(const Lanes<Real>& point) override {
    if (this->whitening.parts.empty()) return point;
    this->whitening.undo(weights_ = point);
    return weights_;
  }

  void finish_batch(Lanes<Real>& gradient) const override { this->whitening.pull_back(gradient); }
  void finish_gradient(Lanes<Real>& estimate, Lanes<Real>& gradient,
                       std::span<double> /*energy*/) override {
    std::swap(estimate, gradient);
  }

  // Draws each learned precision from its conditional law: a Gibbs step.
  bool revise(const Revision<Real>& now) override {
    if (std::ranges::none_of(this->model.groups, &models::PriorGroup::is_learned)) return false;
    const Lanes<Real>& weights = weights_at(*now.points.front());
    for (std::size_t lane = 0; lane < id_.width; ++lane) {
      support::Random random = id_.random(support::Purpose::kGibbs, lane, now.step);
      for (const models::PriorGroup& group : this->model.groups) {
        if (!group.is_learned()) continue;
        double squares = 0;
        for (std::size_t i = 0; i < group.count; ++i)
          squares += std::pow(weights[group.member(i)][lane], 2);
        std::gamma_distribution<double> gamma(group.shape + static_cast<double>(group.count) / 2);
        const auto drawn = static_cast<Real>(gamma(random) / (group.rate + squares / 2));
        for (std::size_t i = 0; i < group.count; ++i)
          this->weight_precision[group.member(i)][lane] = drawn;
      }
    }
    return false;
  }

 private:
  sampler::BlockId id_;
  Lanes<Real> weights_;
};

}  // namespace

template <class Real>
CoordinatesPointer<Real> plain_coordinates(const Parameterisation& model, sampler::BlockId id) {
  return std::make_unique<PlainCoordinates<Real>>(model, id);
}

template CoordinatesPointer<float> plain_coordinates(const Parameterisation&, sampler::BlockId);
template CoordinatesPointer<double> plain_coordinates(const Parameterisation&, sampler::BlockId);

}  // namespace hfhr::engine
