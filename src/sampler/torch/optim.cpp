#include "hfhr/optim.hpp"

#include <torch/serialize/archive.h>

#include <algorithm>
#include <cmath>
#include <sstream>

#include "hfhr/error.hpp"
#include "sampler/torch/pilot.hpp"

namespace hfhr::optim {
namespace {

using torch::Tensor;
using torch::optim::OptimizerParamGroup;

constexpr std::int64_t kFormatVersion = 3;
constexpr std::int64_t kLeastWarmup = 20;

std::vector<std::pair<std::string, Tensor ParameterState::*>> saved_tensors() {
  std::vector<std::pair<std::string, Tensor ParameterState::*>> all{
      {"draw", &ParameterState::draw}, {"exact", &ParameterState::exact}};
  all.insert(all.end(), ParameterState::kMembers.begin(), ParameterState::kMembers.end());
  return all;
}

// A complex number is two coordinates. The result shares the tensor's memory.
Tensor as_real(const Tensor& values) {
  return values.is_complex() ? torch::view_as_real(values.detach().resolve_conj())
                             : values.detach();
}

// A step's change is often less than half precision can hold.
Tensor widened(const Tensor& values) {
  const Tensor real = as_real(values);
  return real.element_size() < 4 ? real.to(torch::kFloat) : real;
}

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

ParameterState* find_state(const Sampler& sampler, const Tensor& parameter) {
  const auto found = sampler.state().find(key_of(sampler.state(), parameter));
  return found == sampler.state().end() ? nullptr
                                        : static_cast<ParameterState*>(found->second.get());
}

std::vector<Tensor> all_parameters(const Sampler& sampler) {
  std::vector<Tensor> all;
  for (const OptimizerParamGroup& group : sampler.param_groups())
    all.insert(all.end(), group.params().begin(), group.params().end());
  return all;
}

const Options& options_of(const OptimizerParamGroup& group) {
  const auto* options = dynamic_cast<const Options*>(&group.options());
  if (options == nullptr ||
      !(options->step_size() >= 0 && options->gamma() > 0 && options->alpha() >= 0) ||
      !std::isfinite(options->step_size() + options->gamma() + options->alpha())) {
    throw InputError(
        "a sampler needs hfhr::optim::Options with step_size >= 0, gamma > 0 and alpha >= 0.");
  }
  if (options->warmup() != 0 && options->warmup() < kLeastWarmup)
    throw InputError("a warmup under 20 steps is too short to tune a sampler in. Give about 1000.");
  return *options;
}

std::shared_ptr<Pilot> pilot_for(const char* scheme, const Options& options) {
  return options.warmup() > 0 ? make_self_tuning(sampler::kSchemes(scheme), options)
                              : std::make_shared<Pilot>();
}

// A frozen parameter keeps the gradient that it had, and a schedule may set a step size to 0.
std::vector<Moving> find_moving(Sampler& sampler, sampler::Scheme scheme) {
  std::vector<Moving> moving;
  for (const OptimizerParamGroup& group : sampler.param_groups()) {
    const Options& options = options_of(group);
    for (const Tensor& parameter : group.params()) {
      if (!parameter.requires_grad() || !parameter.grad().defined() || options.step_size() == 0) {
        ParameterState* const state = find_state(sampler, parameter);
        if (state != nullptr && !parameter.requires_grad()) state->draw = Tensor();
        continue;
      }
      ParameterState& state = state_of(sampler, parameter);
      Tensor q = widened(parameter);
      if (const Tensor held = as_real(parameter); held.dtype() != q.dtype()) {
        // Where the caller has set the parameter, that counts.
        if (state.exact.defined())
          q = torch::where(state.exact.to(held.dtype()) == held, state.exact, q);
        state.exact = q;
      }
      moving.push_back(
          {parameter, q, &state, {scheme, options.step_size(), options.gamma(), options.alpha()}});
    }
  }
  return moving;
}

// The stage numbered `index` of a step, for each midpoint.
std::vector<sampler::Stage> stages_of(const Pilot& pilot, const Moving& one,
                                      sampler::Observed observed, std::span<const double> midpoints,
                                      std::size_t index) {
  if (const std::optional<sampler::Step> own = pilot.own_step()) return {own->stages[index]};
  std::vector<sampler::Stage> stages;
  for (const double theta : midpoints)
    stages.push_back(sampler::plan_step(one.dynamics, observed, theta).stages[index]);
  return stages;
}

// The public classes add nothing to their base but the name of a scheme.
struct OfScheme : Sampler {
  OfScheme(sampler::Scheme scheme, const Tensor& parameter, const Options& options)
      : Sampler(sampler::kSchemes.names.at(static_cast<std::size_t>(scheme)).data(),
                {OptimizerParamGroup({parameter})}, options) {}
};

}  // namespace

Options Options::self_tuned(std::int64_t warmup) {
  // These γ and α leave both to the tuner. A warm-up of 0 would mean a fixed step.
  return Options(1).gamma(0.01).alpha(0.5).warmup(std::max<std::int64_t>(warmup, 1));
}

ParameterState& state_of(Sampler& sampler, const Tensor& parameter) {
  auto& state = sampler.state()[key_of(sampler.state(), parameter)];
  if (state == nullptr) {
    auto fresh = std::make_unique<ParameterState>();
    fresh->momentum = torch::zeros_like(widened(parameter));
    state = std::move(fresh);
  }
  return static_cast<ParameterState&>(*state);
}

Tensor Moving::gradient() const {
  const Tensor& slope = parameter.grad();
  if (!slope.defined()) return torch::zeros_like(q);
  return widened(slope.is_sparse() ? slope.to_dense() : slope);
}

void Moving::publish() const {
  if (state->exact.defined()) as_real(parameter).copy_(q);
}

std::unique_ptr<Sampler> make_sampler(const sampler::Dynamics& dynamics, const Tensor& parameter,
                                      Pilot& pilot) {
  const Options options = Options(dynamics.step_size).gamma(dynamics.gamma).alpha(dynamics.alpha);
  auto made = std::make_unique<OfScheme>(dynamics.scheme, parameter, options);
  pilot.take_over(*made);
  return made;
}

Sampler::Sampler(const char* scheme, const std::vector<OptimizerParamGroup>& groups,
                 const Options& defaults)
    : Optimizer(std::vector<OptimizerParamGroup>(), std::make_unique<Options>(defaults)),
      scheme_(scheme),
      pilot_(pilot_for(scheme, defaults)) {
  for (const OptimizerParamGroup& group : groups) add_param_group(group);
}

void Sampler::add_param_group(const OptimizerParamGroup& group) {
  Optimizer::add_param_group(group);
  if (group.has_options()) param_groups().back().set_options(group.options().clone());
  if (options_of(param_groups().back()).warmup() !=
      static_cast<const Options&>(defaults()).warmup())
    throw InputError(
        "a sampler tunes all of its groups or none. Give each the warmup of the sampler's own "
        "options.");
}

Tensor Sampler::step(LossClosure closure) {
  const sampler::Scheme scheme = sampler::kSchemes(scheme_);
  if (has_midpoint(scheme) && !closure)
    throw InputError(
        "a midpoint scheme takes two gradients a step. Pass step() a closure that computes them.");
  const at::NoGradGuard no_grad;
  const auto evaluate = [&] {
    const at::AutoGradMode with_gradients(true);
    return closure ? closure() : Tensor();
  };
  const sampler::Observed observed =
      pilot_->observed().value_or(sampler::Observed{.before = false});
  const sampler::Step outline = sampler::plan_step({scheme}, observed);
  // A step that opens with a flow takes its first gradient after that.
  const std::size_t first_gradient = outline.stages[0].takes_gradient ? 0 : 1;
  Tensor loss = first_gradient == 0 ? evaluate() : Tensor();
  const std::vector<Moving> moving = find_moving(*this, scheme);
  if (moving.empty()) return loss;
  const std::vector<double> midpoints =
      has_midpoint(scheme) ? pilot_->midpoints() : std::vector{0.0};
  const auto move = [&](sampler::Observed how, std::size_t stage) {
    for (const Moving& one : moving)
      apply_move(stages_of(*pilot_, one, how, midpoints, stage), one, *pilot_);
  };
  const auto publish = [&] { std::ranges::for_each(moving, &Moving::publish); };

  if (first_gradient > 0) {
    move(observed, 0);
    publish();
    loss = evaluate();
  }
  if (!pilot_->prepare_move(moving)) {
    publish();
    return loss;
  }
  move(observed, first_gradient);
  if (has_midpoint(scheme)) {
    std::vector<Tensor> before;
    for (const Moving& one : moving) {
      before.push_back(one.q.clone());
      look_ahead(stages_of(*pilot_, one, observed, midpoints, 1), one);
    }
    publish();
    evaluate();
    for (std::size_t i = 0; i < moving.size(); ++i) moving[i].q.copy_(before[i]);
    move(observed, 1);
  }
  // The caller computes the next gradient, so the flow that opens the next step is taken now.
  if (!pilot_->observed() && !sampler::plan_step({scheme}).stages[0].takes_gradient) {
    for (const Moving& one : moving) one.state->draw = one.q.clone();
    move({}, 0);
  }
  publish();
  return loss;
}

std::vector<Tensor> Sampler::draw() const {
  std::vector<Tensor> draws;
  for (const Tensor& parameter : all_parameters(*this)) {
    const ParameterState* state = find_state(*this, parameter);
    draws.push_back(parameter.detach().clone());
    if (state == nullptr || !parameter.requires_grad()) continue;
    // A self-tuned chain's latest point has not been checked yet.
    const Tensor& draw = state->draw.defined() ? state->draw : state->last_point;
    if (draw.defined()) as_real(draws.back()).copy_(draw);
  }
  return draws;
}

double Sampler::temperature() const {
  double squares = 0;
  double count = 0;
  for (const Tensor& parameter : all_parameters(*this)) {
    const ParameterState* state = find_state(*this, parameter);
    if (state == nullptr || !parameter.requires_grad()) continue;
    squares += state->momentum.square().sum().item<double>();
    count += static_cast<double>(state->momentum.numel());
  }
  return has_momentum(sampler::kSchemes(scheme_)) ? squares / count : NAN;
}

std::int64_t Sampler::recoveries() const { return pilot_->recoveries(); }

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
  archive.write("warmup", c10::IValue(static_cast<const Options&>(defaults()).warmup()));
  archive.write("tuner", torch::tensor(pilot_->save(), torch::kDouble), true);
  std::vector<double> groups;
  for (const OptimizerParamGroup& group : param_groups()) {
    const Options& options = options_of(group);
    groups.insert(groups.end(), {static_cast<double>(group.params().size()), options.step_size(),
                                 options.gamma(), options.alpha()});
  }
  archive.write("groups", torch::tensor(groups, torch::kDouble).view({-1, 4}), true);
  const std::vector<Tensor> parameters = all_parameters(*this);
  for (std::size_t i = 0; i < parameters.size(); ++i) {
    const ParameterState* state = find_state(*this, parameters[i]);
    for (const auto& [name, member] : saved_tensors()) {
      if (state != nullptr && (state->*member).defined())
        archive.write(name + '_' + std::to_string(i), state->*member, true);
    }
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
  c10::IValue warmup(0);
  Tensor tuner = torch::zeros(0, torch::kDouble);
  if (archive.try_read("warmup", warmup)) archive.read("tuner", tuner, true);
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
    param_groups()[i].set_options(std::make_unique<Options>(
        Options(saved(1)).gamma(saved(2)).alpha(saved(3)).warmup(warmup.toInt())));
  }
  tuner = tuner.cpu();
  static_cast<Options&>(defaults()).warmup(warmup.toInt());
  pilot_ = pilot_for(scheme_, options_of(param_groups().at(0)));
  require(pilot_->load({tuner.data_ptr<double>(), static_cast<std::size_t>(tuner.numel())},
                       version.toInt()),
          "is damaged");
  state().clear();
  const std::vector<Tensor> parameters = all_parameters(*this);
  for (std::size_t i = 0; i < parameters.size(); ++i) {
    const Tensor like = widened(parameters[i]);
    for (const auto& [name, member] : saved_tensors()) {
      Tensor value;
      if (!archive.try_read(name + '_' + std::to_string(i), value, true)) continue;
      value = as_real(value);
      require(value.sizes() == like.sizes(), mismatch);
      state_of(*this, parameters[i]).*member = value.to(like.options());
    }
  }
}

}  // namespace hfhr::optim
