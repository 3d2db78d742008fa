// The tuner of `hfhr train`, for the parameters of any module. They are one chain.

#include <algorithm>
#include <cmath>
#include <cstring>

#include "sampler/descent.hpp"
#include "sampler/divergence.hpp"
#include "sampler/torch/pilot.hpp"

namespace hfhr::optim {
namespace {

using torch::Tensor;

// The units of a layer, along the first dimension of its weights, are one family.
Tensor floor_of(const Tensor& mean_square) {
  const bool has_units = mean_square.dim() > 1 && mean_square.numel() > mean_square.size(0);
  return sampler::kShareOfFamily * (has_units ? mean_square.mean(0, true) : mean_square);
}

class SelfTuning : public Pilot {
 public:
  explicit SelfTuning(std::size_t warmup)
      : descent_(std::min<std::size_t>(warmup / 4, sampler::Descent<Tensor>::kSteps)),
        tuning_(warmup - descent_) {}

  bool prepare_move(std::span<const Moving> moving) override {
    if (counts_.steps++ < descent_) {
      std::ranges::for_each(moving, descend);
      return false;
    }
    if (counts_.dimension == 0) {
      for (const Moving& one : moving) counts_.dimension += static_cast<std::size_t>(one.q.numel());
      steering_.emplace(moving[0].dynamics, kUnknownPosterior, counts_.dimension, 1);
    }
    dynamics_ = moving[0].dynamics;
    sampler::Lanes<double> seen = steering_->by_lane<double>();
    for (const Moving& one : moving) {
      // A parameter that joins after warm-up has to be tuned as it goes.
      if (!one.state->scale.defined()) begin(one);
      if (!is_warming() && !one.state->last_point.defined()) continue;
      const Tensor changes = tune(one).to(torch::kCPU, torch::kDouble);
      seen[sampler::kForceChange][0] += changes[0].item<double>();
      seen[sampler::kWork][0] += changes[1].item<double>();
      if (index() + 1 == tuning_) one.state->last_point = one.state->last_gradient = Tensor();
    }
    if (is_warming())
      steering_->learn(seen, sampler::tuned_warmup(kUnknownPosterior).at(index(), tuning_));
    return true;
  }

  // Every step is checked, since the caller may keep any as a draw.
  void finish_step(std::span<const Moving> moving) override {
    constexpr std::size_t kRememberEvery = 10;
    double squares = 0;
    std::size_t count = 0;
    for (const Moving& one : moving) {
      // A position that is not finite makes the sum NaN.
      squares += (one.state->momentum.square() + 0 * one.q).sum().item<double>();
      count += static_cast<std::size_t>(one.q.numel());
    }
    const sampler::Heat heat =
        sampler::judge_heat(squares / static_cast<double>(count), count, is_warming());
    if (heat == sampler::Heat::kBlownUp) recover(moving);
    for (const Moving& one : moving) {
      ParameterState& state = *one.state;
      if (heat != sampler::Heat::kUsual) refresh_momentum(one);
      if (index() % kRememberEvery == 0) state.older = std::exchange(state.newer, snapshot(one));
    }
    if (index() % kRememberEvery == 0) steering_->remember();
  }

  std::int64_t recoveries() const override { return static_cast<std::int64_t>(counts_.recoveries); }

  std::vector<double> save() override {
    std::vector<double> saved;
    for (const std::size_t number : {counts_.steps, counts_.dimension, counts_.recoveries,
                                     static_cast<std::size_t>(dynamics_.scheme)})
      saved.push_back(static_cast<double>(number));
    saved.insert(saved.end(), {dynamics_.gamma, dynamics_.alpha});
    visit_steering([&](void* state, std::size_t bytes) {
      saved.resize(saved.size() + bytes / sizeof(double));
      std::memcpy(&saved[saved.size() - bytes / sizeof(double)], state, bytes);
    });
    return saved;
  }

  bool load(std::span<const double> saved) override {
    if (saved.size() < 6) return false;
    const auto count = [&](std::size_t i) { return static_cast<std::size_t>(saved[i]); };
    counts_ = {count(0), count(1), count(2)};
    dynamics_ = {static_cast<sampler::Scheme>(count(3)), 1, saved[4], saved[5]};
    if (counts_.dimension > 0)
      steering_.emplace(dynamics_, kUnknownPosterior, counts_.dimension, 1);
    if (saved.size() != save().size()) return false;
    saved = saved.subspan(6);
    visit_steering([&](void* state, std::size_t bytes) {
      std::memcpy(state, saved.data(), bytes);
      saved = saved.subspan(bytes / sizeof(double));
    });
    return true;
  }

 private:
  std::size_t index() const { return counts_.steps - 1 - descent_; }
  bool is_warming() const { return index() < tuning_; }

  template <class Action>
  void visit_steering(Action action) {
    auto visit = [&](auto& lanes) { action(lanes.data(), sizeof *lanes.data()); };
    if (!steering_) return;
    steering_->visit_state(visit);
    steering_->visit_earlier_state(visit);
  }

  static void descend(const Moving& one) {
    ParameterState& state = *one.state;
    using Descent = sampler::Descent<Tensor>;
    Descent descent =
        state.descent_sign.defined()
            ? Descent{state.descent_length, state.descent_sign}
            : Descent{torch::full_like(one.q, Descent::kFirstLength), torch::zeros_like(one.q)};
    const Tensor gradient = one.gradient();
    // Where the loss has overflowed, the way leads back.
    one.q.add_(
        descent.step(torch::where(gradient.isfinite(), gradient.sign(), -descent.last_sign)));
    state.descent_length = descent.length;
    state.descent_sign = descent.last_sign;
  }

  static Tensor snapshot(const Moving& one) {
    return torch::stack({one.q, one.state->scale, one.state->mean_square});
  }

  static void refresh_momentum(const Moving& one) {
    one.state->momentum =
        has_momentum(one.dynamics.scheme) ? torch::randn_like(one.q) : torch::zeros_like(one.q);
  }

  static void begin(const Moving& one) {
    ParameterState& state = *one.state;
    state.descent_length = state.descent_sign = Tensor();
    for (Tensor* tensor :
         {&state.scale, &state.mean_square, &state.last_point, &state.last_gradient})
      *tensor = torch::zeros_like(one.q);
    state.older = state.newer = snapshot(one);
    refresh_momentum(one);
  }

  Tensor tune(const Moving& one) const {
    const auto number = [&](double value) { return torch::full({}, value, one.q.options()); };
    const double precision = is_warming() ? sampler::stand_in_precision(index(), tuning_) : 1;
    return rescale({one.q, one.gradient(), number(precision), floor_of(one.state->mean_square),
                    number(1), number(steering_->step_size(0)), index(), false},
                   *one.state);
  }

  void recover(std::span<const Moving> moving) {
    if (is_warming()) steering_->forget(0);
    steering_->cut(0);
    counts_.recoveries += is_warming() ? 0 : 1;
    for (const Moving& one : moving) {
      ParameterState& state = *one.state;
      one.q.copy_(state.older[0]);
      state.scale =
          sampler::Steering::kCut * (state.last_point.defined() ? state.older[1] : state.scale);
      state.mean_square = state.older[2].clone();
      state.newer = state.older;
      if (state.draw.defined()) state.draw = one.q.clone();
    }
  }

  struct Counts {
    std::size_t steps = 0;
    std::size_t dimension = 0;
    std::size_t recoveries = 0;
  };

  /// The steps of warm-up that go downhill, and those that then tune the sampler.
  std::size_t descent_;
  std::size_t tuning_;
  Counts counts_;
  sampler::Dynamics dynamics_;
  std::optional<sampler::Steering> steering_;
};

}  // namespace

std::shared_ptr<Pilot> make_self_tuning(std::size_t warmup) {
  return std::make_shared<SelfTuning>(warmup);
}

}  // namespace hfhr::optim
