#include "engine/torch/device_chains.hpp"

#include <ATen/Context.h>
#include <torch/csrc/autograd/autograd.h>

#include "engine/torch/device_coordinates.hpp"
#include "sampler/rescale.hpp"
#include "sampler/torch/pilot.hpp"
#include "sampler/torch/rescale_tensors.hpp"

namespace hfhr::engine {
namespace {

using torch::Tensor;

// The optimizer has one parameter, [chain, coordinate]. This class gives it its gradient, noise and
// scale.
template <class Real>
class OptimizedChains : public DeviceChains, private optim::Pilot {
 public:
  OptimizedChains(std::shared_ptr<const AutogradGradient> gradient, const HostChains<Real>& host)
      : gradient_(std::move(gradient)),
        host_(host),
        coordinates_(host.adaptive != nullptr ? &host.adaptive->prior() : nullptr,
                     gradient_->options()),
        q_(to_device(host.chains.q).requires_grad_()),
        optimizer_(optim::make_sampler(host.dynamics, q_, *this)),
        state_(optim::state_of(*optimizer_, q_)) {
    q_.mutable_grad() = torch::zeros_like(q_);
    const sampler::Tuner<Real>& tuner = host.tuner;
    families_ =
        torch::tensor(std::vector<std::int64_t>(tuner.families.begin(), tuner.families.end()),
                      gradient_->options().dtype(torch::kLong));
    family_shares_ = torch::tensor(tuner.family_shares, gradient_->options());
    at_anchor_.resize(host.posterior.batches());
  }

  void upload() override {
    q_.detach().copy_(by_chain(host_.chains.q));
    for_each_array(true,
                   [&](Tensor& tensor, const Lanes<Real>& lanes) { tensor = to_device(lanes); });
    upload_precision();
    coordinates_.whitened.clear();
    const auto add = [&](const Whitened<Real>& whitened) {
      const auto size = static_cast<std::int64_t>(whitened.units.size());
      coordinates_.whitened.emplace_back(whitened.units,
                                         to_device(whitened.inverse).view({-1, size, size}));
    };
    if (!host_.whitening.is_identity()) add(host_.whitening.whitened());
    if (host_.adaptive != nullptr) std::ranges::for_each(host_.adaptive->whitened(), add);
  }

  void upload_precision() override {
    precision_ = to_device(host_.adaptive != nullptr ? host_.adaptive->precision()
                                                     : host_.posterior.precision());
  }

  void step(const StepOrder& order) override {
    const at::NoGradGuard no_grad;
    order_ = order;
    evaluations_ = 0;
    if (host_.posterior.needs_anchor(order.index)) anchor();
    optimizer_->step([this] { return evaluate(); });
    has_tuned_ |= order.tunes;
    if (order.index < order.warmup) steer();
  }

  void download(std::span<double> energy) override {
    steer();
    by_chain(host_.chains.q).copy_(q_.detach());
    for_each_array(false,
                   [](const Tensor& tensor, Lanes<Real>& lanes) { by_chain(lanes).copy_(tensor); });
    has_tuned_ = has_anchored_ = false;
    view_of(energy.data(), 1, energy.size()).copy_(energy_);
  }

 private:
  Tensor to_device(const Lanes<Real>& lanes) const { return gradient_->upload(by_chain(lanes)); }

  // All of the state but q, or only what the device has changed.
  template <class Visit>
  void for_each_array(bool all, Visit visit) {
    visit(state_.momentum, host_.chains.p);
    if (sampler::Tuner<Real>& tuner = host_.tuner; !tuner.families.empty() && (all || has_tuned_)) {
      visit(state_.scale, host_.chains.scale);
      visit(state_.mean_square, tuner.mean_square);
      visit(state_.last_point, tuner.last_point);
      visit(state_.last_gradient, tuner.last_gradient);
    }
    if (at_anchor_.size() == 1 || !(all || has_anchored_)) return;
    for (std::size_t batch = 0; batch < at_anchor_.size(); ++batch)
      visit(at_anchor_[batch], host_.posterior.at_anchor(batch));
    visit(sum_at_anchor_, host_.posterior.sum_at_anchor());
  }

  // The twin of PosteriorGradient, whose point is the weights under the adaptive prior, and else
  // the coordinates.
  AutogradGradient::Result on_batch(const Tensor& point, std::size_t batch,
                                    bool wants_energy) const {
    const PosteriorGradient<Real>& posterior = host_.posterior;
    const bool is_whitened = host_.adaptive == nullptr;
    const std::size_t first = posterior.first_row(batch);
    AutogradGradient::Result result = (*gradient_)(
        {is_whitened ? coordinates_.unwhiten(point) : point, precision_, posterior.prior_share(),
         first, posterior.first_row(batch + 1) - first, wants_energy});
    if (is_whitened) result.gradient = coordinates_.unwhiten(result.gradient, true);
    return result;
  }

  void anchor() {
    Tensor point = q_.detach();
    if (host_.adaptive != nullptr) point = coordinates_.scale_up(coordinates_.unwhiten(point));
    for (std::size_t batch = 0; batch < at_anchor_.size(); ++batch) {
      at_anchor_[batch] = on_batch(point, batch, false).gradient;
      sum_at_anchor_ = batch == 0 ? at_anchor_[batch] : sum_at_anchor_ + at_anchor_[batch];
    }
    has_anchored_ = true;
  }

  Tensor on_next_batch(const Tensor& point) {
    const std::size_t batch = host_.posterior.pick_batch(order_.evaluation + evaluations_++);
    const auto batches = static_cast<double>(at_anchor_.size());
    const auto [gradient, energy] = on_batch(point, batch, order_.wants_energy);
    if (order_.wants_energy) energy_ = energy * batches;
    return batches == 1 ? gradient : sum_at_anchor_.add(gradient - at_anchor_[batch], batches);
  }

  Tensor evaluate() {
    if (host_.adaptive == nullptr) {
      q_.mutable_grad() = watched_gradient_ = on_next_batch(q_.detach());
      return {};
    }
    const Tensor normals = coordinates_.unwhiten(q_.detach());
    const Tensor leaf = normals.detach().requires_grad_();
    const Tensor weights = coordinates_.scale_up(leaf);
    Tensor by_weights = on_next_batch(weights.detach());
    if (order_.likelihood_share < 1) by_weights = by_weights * order_.likelihood_share;
    const Tensor by_normals = torch::autograd::grad({weights}, {leaf}, {by_weights})[0];
    watched_gradient_ = coordinates_.unwhiten(by_normals, true);
    q_.mutable_grad() = watched_gradient_ + coordinates_.unwhiten(normals, true);
    if (order_.wants_energy) energy_ += normals.square().sum(1) / 2;
    return {};
  }

  std::optional<sampler::Observed> observed() const override { return order_.observed; }
  std::span<double> undrawn() override { return host_.chains.undrawn(); }

  std::vector<double> midpoints() override {
    std::vector<double> all(host_.chains.id.width);
    for (std::size_t lane = 0; lane < all.size(); ++lane)
      all[lane] = host_.chains.midpoint(lane, order_.index);
    return all;
  }

  // On the processor the chains have the fused engine's noise. Another device draws its own.
  Tensor normal(const Tensor& like) override {
    if (like.is_cpu())
      return gradient_->upload(by_chain(host_.chains.next_normals()).narrow(1, 0, like.size(1)));
    at::Generator generator = at::globalContext().defaultGenerator(like.device()).clone();
    const sampler::BlockId& id = host_.chains.id;
    generator.set_current_seed(support::scramble(support::scramble(id.seed, id.first_chain),
                                                 4 * order_.index + evaluations_));
    return torch::empty_like(like).normal_(0, 1, generator);
  }

  bool prepare_move(std::span<const optim::Moving> /*moving*/) override {
    if (!order_.tunes) return true;
    const Lanes<Real> settings = host_.tuner.steering.template by_lane<Real>();
    const Tensor by_lane = to_device(settings);
    const Tensor places = families_.expand_as(q_);
    const Tensor floors = torch::zeros({q_.size(0), family_shares_.size(0)}, gradient_->options())
                              .scatter_add_(1, places, state_.mean_square)
                              .mul_(family_shares_)
                              .gather(1, places);
    sightings_.push_back(
        optim::rescale({q_.detach(), watched_gradient_, precision_, floors,
                        by_lane.narrow(1, sampler::kPriorWeight, 1),
                        by_lane.narrow(1, sampler::kStepSize, 1), order_.index, true},
                       state_));
    return true;
  }

  // After warm-up the step size hardly moves, so it can wait for the next check.
  void steer() {
    if (sightings_.empty()) return;
    const Tensor all = torch::stack(sightings_).cpu();
    Lanes<Real> seen(sampler::kRescalingRows, host_.chains.id.width);
    for (std::size_t i = 0; i < sightings_.size(); ++i) {
      view_of(seen[sampler::kForceChange], 2, seen.width())
          .copy_(all[static_cast<std::int64_t>(i)]);
      host_.tuner.steering.learn(seen, order_.index + 1 + i - sightings_.size(), order_.warmup);
    }
    sightings_.clear();
  }

  std::shared_ptr<const AutogradGradient> gradient_;
  HostChains<Real> host_;
  DeviceCoordinates coordinates_;
  Tensor q_;
  std::unique_ptr<optim::Sampler> optimizer_;
  optim::ParameterState& state_;
  Tensor precision_, families_, family_shares_;
  std::vector<Tensor> at_anchor_;
  Tensor sum_at_anchor_;

  StepOrder order_{};
  std::size_t evaluations_ = 0;
  /// The part of the last gradient that the tuner looks at.
  Tensor watched_gradient_;
  Tensor energy_;
  // Since the last download.
  std::vector<Tensor> sightings_;
  bool has_tuned_ = false;
  bool has_anchored_ = false;
};

}  // namespace

template <class Real>
std::unique_ptr<DeviceChains> make_device_chains(std::shared_ptr<const AutogradGradient> gradient,
                                                 const HostChains<Real>& host) {
  return std::make_unique<OptimizedChains<Real>>(std::move(gradient), host);
}

template std::unique_ptr<DeviceChains> make_device_chains(std::shared_ptr<const AutogradGradient>,
                                                          const HostChains<float>&);
template std::unique_ptr<DeviceChains> make_device_chains(std::shared_ptr<const AutogradGradient>,
                                                          const HostChains<double>&);

}  // namespace hfhr::engine
