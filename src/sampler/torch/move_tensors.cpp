#include "sampler/torch/pilot.hpp"

#include <algorithm>

namespace hfhr::optim {
namespace {

using torch::Tensor;

// A number for each chain. They are usually all the same.
class Coefficient {
 public:
  template <class Of>
  Coefficient(std::size_t count, Of of_chain) : values_(count) {
    for (std::size_t chain = 0; chain < count; ++chain) values_[chain] = of_chain(chain);
  }

  bool is_zero() const { return is_shared() && values_[0] == 0; }
  void multiply(const Tensor& values) const {
    is_shared() ? values.mul_(values_[0]) : values.mul_(column(values));
  }
  /// It does not touch `values` if it is 0, so they may then be anything.
  void add(const Tensor& values, const Tensor& to) const {
    if (!is_zero()) is_shared() ? to.add_(values, values_[0]) : to.addcmul_(values, column(to));
  }

 private:
  bool is_shared() const { return std::ranges::count(values_, values_[0]) == std::ssize(values_); }
  Tensor column(const Tensor& like) const {
    return torch::tensor(values_, like.options()).unsqueeze(1);
  }

  std::vector<double> values_;
};

}  // namespace

void apply_move(std::span<const sampler::Stage> stages, const Moving& one, Pilot& pilot) {
  using sampler::Move;
  using sampler::NoiseFactor;
  const std::span<double> undrawn = pilot.undrawn();
  std::vector<NoiseFactor> factors(std::max(stages.size(), undrawn.size()));
  for (std::size_t chain = 0; chain < factors.size(); ++chain) {
    factors[chain] = sampler::factor_noise(stages[chain % stages.size()].move,
                                           undrawn.empty() ? 0 : undrawn[chain]);
    if (!undrawn.empty()) undrawn[chain] = std::exchange(factors[chain].y_from_second, 0);
  }
  const auto of_move = [&](double Move::*member) {
    return Coefficient(stages.size(),
                       [&](std::size_t chain) { return stages[chain].move.*member; });
  };
  const auto of_noise = [&](double NoiseFactor::*member) {
    return Coefficient(factors.size(), [&](std::size_t chain) { return factors[chain].*member; });
  };
  const Tensor& p = one.state->momentum;
  const Tensor& scale = one.state->scale;
  const Tensor first = pilot.normal(one.q);
  Tensor force;
  if (stages[0].takes_gradient) force = scale.defined() ? scale * one.gradient() : one.gradient();

  const Tensor shift = scale.defined() ? torch::zeros_like(p) : one.q;
  of_move(&Move::q_from_p).add(p, shift);
  of_move(&Move::q_from_g).add(force, shift);
  of_noise(&NoiseFactor::x_from_first).add(first, shift);
  if (scale.defined()) one.q.addcmul_(scale, shift);

  of_move(&Move::p_from_p).multiply(p);
  of_move(&Move::p_from_g).add(force, p);
  of_noise(&NoiseFactor::y_from_first).add(first, p);
  if (undrawn.empty()) of_noise(&NoiseFactor::y_from_second).add(pilot.normal(one.q), p);
}

void look_ahead(std::span<const sampler::Stage> stages, const Moving& one) {
  const Tensor& scale = one.state->scale;
  Coefficient(stages.size(), [&](std::size_t chain) {
    return stages[chain].look_ahead;
  }).add(scale.defined() ? scale.square() * one.gradient() : one.gradient(), one.q);
}

}  // namespace hfhr::optim
