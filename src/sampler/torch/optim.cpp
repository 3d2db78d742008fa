#include "hfhr/optim.hpp"

#include <torch/serialize/archive.h>

#include <cmath>
#include <sstream>

#include "hfhr/error.hpp"
#include "sampler/scheme.hpp"

namespace hfhr::optim {
namespace {

using torch::Tensor;
using torch::optim::OptimizerParamGroup;

constexpr std::int64_t kFormatVersion = 1;

struct ParameterState : torch::optim::OptimizerCloneableParamState<ParameterState> {
  Tensor momentum;
  /// Undefined where the parameter itself is the draw.
  Tensor draw;
};

// LibTorch 1 keys its states by an address as text, and LibTorch 2 by the address.
template <class States>
typename States::key_type key_of(const States& /*states*/, const Tensor& parameter) {
  if constexpr (std::is_pointer_v<typename States::key_type>) {
    return parameter.unsafeGetTensorImpl();
  } else {
    std::ostringstream text;
    text << parameter.unsafeGetTensorImpl();
    return text.str();
  }
}

const ParameterState* find_state(const Sampler& sampler, const Tensor& parameter) {
  const auto found = sampler.state().find(key_of(sampler.state(), parameter));
  return found == sampler.state().end() ? nullptr
                                        : static_cast<const ParameterState*>(found->second.get());
}

ParameterState& state_of(Sampler& sampler, const Tensor& parameter) {
  auto& state = sampler.state()[key_of(sampler.state(), parameter)];
  if (state == nullptr) {
    auto fresh = std::make_unique<ParameterState>();
    fresh->momentum = torch::zeros_like(parameter.detach());
    state = std::move(fresh);
  }
  return static_cast<ParameterState&>(*state);
}

std::vector<Tensor> all_parameters(const Sampler& sampler) {
  std::vector<Tensor> all;
  for (const OptimizerParamGroup& group : sampler.param_groups())
    all.insert(all.end(), group.params().begin(), group.params().end());
  return all;
}

sampler::Dynamics dynamics_of(const char* scheme, const OptimizerParamGroup& group) {
  const auto* options = dynamic_cast<const Options*>(&group.options());
  if (options == nullptr ||
      !(options->step_size() > 0 && options->gamma() > 0 && options->alpha() >= 0) ||
      !std::isfinite(options->step_size() + options->gamma() + options->alpha())) {
    throw InputError(
        "a sampler needs hfhr::optim::Options with step_size > 0, gamma > 0 and alpha >= 0.");
  }
  return {sampler::kSchemes(scheme), options->step_size(), options->gamma(), options->alpha()};
}

void apply(const sampler::Move& move, const Tensor& q, const Tensor& p) {
  const sampler::NoiseFactor noise = sampler::factor_noise(move);
  const Tensor first = torch::randn_like(q);
  q.add_(p, move.q_from_p).add_(q.grad(), move.q_from_g).add_(first, noise.x_from_first);
  p.mul_(move.p_from_p)
      .add_(q.grad(), move.p_from_g)
      .add_(first, noise.y_from_first)
      .add_(torch::randn_like(q), noise.y_from_second);
}

}  // namespace

Sampler::Sampler(const char* scheme, const std::vector<OptimizerParamGroup>& groups,
                 const Options& defaults)
    : Optimizer(std::vector<OptimizerParamGroup>(), std::make_unique<Options>(defaults)),
      scheme_(scheme) {
  for (const OptimizerParamGroup& group : groups) add_param_group(group);
}

void Sampler::add_param_group(const OptimizerParamGroup& group) {
  Optimizer::add_param_group(group);
  if (group.has_options()) param_groups().back().set_options(group.options().clone());
  dynamics_of(scheme_, param_groups().back());  // Refuses bad options at once.
}

Tensor Sampler::step(LossClosure closure) {
  const bool has_midpoint = sampler::has_midpoint(sampler::kSchemes(scheme_));
  if (has_midpoint && !closure)
    throw InputError(
        "a midpoint scheme takes two gradients a step. Pass step() a closure that computes them.");
  const at::NoGradGuard no_grad;
  const auto evaluate = [&] {
    const at::AutoGradMode with_gradients(true);
    return closure ? closure() : Tensor();
  };
  Tensor loss = evaluate();

  struct Moving {
    Tensor q;
    sampler::Step plan;
    sampler::Stage next_opening;
  };
  std::vector<Moving> moving;
  const double theta = has_midpoint ? 1 - torch::rand({}, torch::kDouble).item<double>() : 0;
  for (const OptimizerParamGroup& group : param_groups()) {
    const sampler::Dynamics dynamics = dynamics_of(scheme_, group);
    for (const Tensor& q : group.params()) {
      if (q.grad().defined())
        moving.push_back({q, sampler::plan_step(dynamics, {.before = false}, theta),
                          sampler::plan_step(dynamics).stages[0]});
    }
  }
  for (const Moving& one : moving)
    apply(one.plan.stages[0].move, one.q, state_of(*this, one.q).momentum);
  if (has_midpoint) {
    std::vector<Tensor> before;
    for (const Moving& one : moving) {
      before.push_back(one.q.clone());
      one.q.add_(one.q.grad(), one.plan.stages[1].look_ahead);
    }
    evaluate();
    for (std::size_t i = 0; i < moving.size(); ++i)
      apply(moving[i].plan.stages[1].move, moving[i].q.copy_(before[i]),
            state_of(*this, moving[i].q).momentum);
  }
  // A scheme that opens with a flow takes it now, since the caller computes the next gradient.
  for (const Moving& one : moving) {
    if (one.next_opening.takes_gradient) continue;
    ParameterState& state = state_of(*this, one.q);
    state.draw = one.q.clone();
    apply(one.next_opening.move, one.q, state.momentum);
  }
  return loss;
}

std::vector<Tensor> Sampler::draw() const {
  std::vector<Tensor> draws;
  for (const Tensor& parameter : all_parameters(*this)) {
    const ParameterState* state = find_state(*this, parameter);
    draws.push_back(
        (state != nullptr && state->draw.defined() ? state->draw : parameter).detach().clone());
  }
  return draws;
}

Sampler::AtDraw::AtDraw(Sampler& sampler) {
  const std::vector<Tensor> draws = sampler.draw();
  for (const Tensor& parameter : all_parameters(sampler)) {
    saved_.emplace_back(parameter.detach(), parameter.detach().clone());
    parameter.detach().copy_(draws[saved_.size() - 1]);
  }
}

Sampler::AtDraw::~AtDraw() {
  for (const auto& [parameter, value] : saved_) parameter.copy_(value);
}

void Sampler::save(torch::serialize::OutputArchive& archive) const {
  archive.write("hfhr_format", c10::IValue(kFormatVersion));
  archive.write("scheme", c10::IValue(std::string(scheme_)));
  std::vector<double> options;
  for (const OptimizerParamGroup& group : param_groups()) {
    const sampler::Dynamics dynamics = dynamics_of(scheme_, group);
    options.insert(options.end(), {static_cast<double>(group.params().size()), dynamics.step_size,
                                   dynamics.gamma, dynamics.alpha});
  }
  archive.write("groups", torch::tensor(options, torch::kDouble).view({-1, 4}), true);
  const std::vector<Tensor> parameters = all_parameters(*this);
  for (std::size_t i = 0; i < parameters.size(); ++i) {
    const ParameterState* state = find_state(*this, parameters[i]);
    if (state != nullptr) archive.write("momentum_" + std::to_string(i), state->momentum, true);
    if (state != nullptr && state->draw.defined())
      archive.write("draw_" + std::to_string(i), state->draw, true);
  }
}

void Sampler::load(torch::serialize::InputArchive& archive) {
  const auto require = [](bool holds, const std::string& problem) {
    if (!holds) throw InputError("the saved state " + problem + ".");
  };
  c10::IValue version;
  c10::IValue scheme;
  require(archive.try_read("hfhr_format", version), "is not that of an hfhr sampler");
  require(version.toInt() <= kFormatVersion, "is from a newer hfhr; upgrade to load it");
  archive.read("scheme", scheme);
  require(scheme.toStringRef() == scheme_,
          "is of " + scheme.toStringRef() + "; load it into that sampler");
  Tensor groups;
  archive.read("groups", groups, true);
  const std::string mismatch =
      "is for other parameters; load it into a sampler built like the one that was saved";
  require(groups.size(0) == static_cast<std::int64_t>(param_groups().size()), mismatch);
  for (std::size_t i = 0; i < param_groups().size(); ++i) {
    const auto saved = [&](std::int64_t column) {
      return groups[static_cast<std::int64_t>(i)][column].item<double>();
    };
    require(saved(0) == static_cast<double>(param_groups()[i].params().size()), mismatch);
    param_groups()[i].set_options(
        std::make_unique<Options>(Options(saved(1)).gamma(saved(2)).alpha(saved(3))));
  }
  state().clear();
  const std::vector<Tensor> parameters = all_parameters(*this);
  for (std::size_t i = 0; i < parameters.size(); ++i) {
    for (const auto& [name, member] : {std::pair{"momentum_", &ParameterState::momentum},
                                       std::pair{"draw_", &ParameterState::draw}}) {
      Tensor value;
      if (!archive.try_read(name + std::to_string(i), value, true)) continue;
      require(value.sizes() == parameters[i].sizes(), mismatch);
      state_of(*this, parameters[i]).*member = value.to(parameters[i].options());
    }
  }
}

}  // namespace hfhr::optim
