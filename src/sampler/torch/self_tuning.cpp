// The pilot of a self-tuned optimizer.

#include <algorithm>

#include "legacy/models/optimizer.hpp"
#include "sampler/torch/pilot.hpp"

namespace hfhr::optim {
namespace {

// Options::self_tuned stands for "left to the tuner".
double unless_usual(double value, double usual) { return value == usual ? NAN : value; }

class SelfTuningPilot : public Pilot {
 public:
  SelfTuningPilot(sampler::Scheme scheme, const Options& options)
      : warmup_(static_cast<std::size_t>(options.warmup())),
        tuning_({.scheme = scheme,
                 .warmup = warmup_,
                 .gamma = unless_usual(options.gamma(), Options::self_tuned(0).gamma()),
                 .alpha = unless_usual(options.alpha(), Options::self_tuned(0).alpha())}) {}

  // Its draws are the points of its gradients.
  std::optional<sampler::Observed> observed() const override { return {{false, false}}; }
  std::optional<sampler::Step> own_step() const override { return step_; }

  bool prepare_move(std::span<const Moving> moving) override {
    std::vector<sampler::TunedPart<torch::Tensor>> parts;
    for (const Moving& one : moving) {
      one.state->draw = torch::Tensor();
      parts.push_back({one.q, one.gradient(), one.state});
    }
    const bool counts = !tuning_.is_warming();
    const sampler::Order order = sampler::tune<torch::Tensor>(
        tuning_, parts, has_midpoint(moving[0].dynamics.scheme) ? midpoints()[0] : 0);
    recoveries_ += counts && order.has_diverged ? 1 : 0;
    step_ = order.step;
    return !order.is_rejected;
  }

  std::int64_t recoveries() const override { return recoveries_; }

  std::vector<double> save() const override {
    std::vector<double> saved = tuning_.save();
    saved.push_back(static_cast<double>(recoveries_));
    return saved;
  }

  bool load(std::span<const double> given, std::int64_t format) override {
    const std::vector<double> saved = legacy::upgrade_tuning(given, format, warmup_);
    if (saved.empty()) return false;
    recoveries_ = static_cast<std::int64_t>(saved.back());
    return tuning_.load(std::span(saved).first(saved.size() - 1));
  }

 private:
  std::size_t warmup_;
  sampler::SelfTuning tuning_;
  sampler::Step step_;
  std::int64_t recoveries_ = 0;
};

}  // namespace

std::shared_ptr<Pilot> make_self_tuning(sampler::Scheme scheme, const Options& options) {
  return std::make_shared<SelfTuningPilot>(scheme, options);
}

}  // namespace hfhr::optim
