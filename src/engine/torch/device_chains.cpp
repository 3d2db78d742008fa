// The torch engine.

#include <ATen/Context.h>

#include "engine/torch/device_coordinates.hpp"
#include "sampler/torch/pilot.hpp"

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
        coordinates_(host.posterior.coordinates->model, gradient_->options()),
        q_(to_device(host.chains.q).requires_grad_()),
        optimizer_(optim::make_sampler(host.dynamics, q_, *this)),
        state_(optim::state_of(*optimizer_, q_)) {
    q_.mutable_grad() = torch::zeros_like(q_);
    const sampler::Tuner<Real>& tuner = host.tuner;
    families_ =
        torch::tensor(std::vector<std::int64_t>(tuner.families.begin(), tuner.families.end()),
                      gradient_->options().dtype(torch::kLong));
    family_shares_ = torch::tensor(tuner.family_shares, gradient_->options());
    at_anchor_.resize(host.posterior.at_anchor.size());
  }

  void upload() override {
    q_.detach().copy_(by_chain(host_.chains.q));
    for_each_array(true,
                   [&](Tensor& tensor, const Lanes<Real>& lanes) { tensor = to_device(lanes); });
    upload_precision();
    coordinates_.whitened.clear();
    for (const auto& [units, inverse] : host_.posterior.coordinates->whitening.parts) {
      const auto size = static_cast<std::int64_t>(units.size());
      coordinates_.whitened.emplace_back(units, to_device(inverse).view({-1, size, size}));
    }
  }

  void upload_precision() override {
    precision_ = to_device(host_.posterior.coordinates->precision());
  }

  void step(const StepOrder& order) override {
    const at::NoGradGuard no_grad;
    order_ = order;
    evaluations_ = 0;
    if (order.moves_anchor) anchor();
    optimizer_->step([this] { return evaluate(); });
    has_tuned_ |= order.tunes;
    if (order.moment.left > 0) steer();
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
    for (std::size_t i = 0; (all || has_anchored_) && i < at_anchor_.size(); ++i)
      visit(at_anchor_[i], host_.posterior.at_anchor[i]);
  }

  // The next three are the twins of PosteriorGradient's.
  AutogradGradient::Result differentiate(const Tensor& weights, Batch batch,
                                         bool wants_energy) const {
    const Parameterisation& model = host_.posterior.coordinates->model;
    const auto [gradient, energy] =
        (*gradient_)({weights, precision_, model.prior_share(batch), batch.first_of(model.rows),
                      batch.size_of(model.rows), wants_energy, batch.pulls_in_targets});
    return {coordinates_.finish_batch(gradient), energy};
  }

  void anchor() {
    const Tensor weights = coordinates_.weights_at(q_.detach());
    for (Batch batch{0, at_anchor_.size() - 1}; batch.index < batch.count; ++batch.index) {
      const Tensor& one = at_anchor_[batch.index] = differentiate(weights, batch, false).gradient;
      at_anchor_.back() = batch.index == 0 ? one : at_anchor_.back() + one;
    }
    has_anchored_ = true;
  }

  Tensor evaluate() {
    const Estimate& how = order_.estimates.at(evaluations_++);
    const auto count = static_cast<double>(how.batch.count);
    auto [estimate, energy] =
        differentiate(coordinates_.weights_at(q_.detach()), how.batch, order_.checks);
    if (order_.checks) energy_ = energy *= count;
    if (how.is_anchored)
      estimate = at_anchor_.back().add(estimate - at_anchor_[how.batch.index], count);
    const double factor = how.power * (how.is_anchored ? 1 : count);
    std::tie(q_.mutable_grad(), tuned_part_) =
        coordinates_.finish_gradient(factor == 1 ? estimate : estimate * factor, energy);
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
    changes_.push_back(optim::rescale(
        {q_.detach(), tuned_part_, precision_, floors, by_lane.narrow(1, sampler::kPriorFactor, 1),
         by_lane.narrow(1, sampler::kStepSize, 1), order_.index, true},
        state_));
    return true;
  }

  // After warm-up the step size hardly moves, so it can wait for the next check.
  void steer() {
    if (changes_.empty()) return;
    const Tensor all = torch::stack(changes_).cpu();
    Lanes<Real> seen(sampler::kRescalingRows, host_.chains.id.width);
    for (std::size_t i = 0; i < changes_.size(); ++i) {
      view_of(seen[sampler::kForceChange], 2, seen.width())
          .copy_(all[static_cast<std::int64_t>(i)]);
      host_.tuner.steering.learn(seen, order_.moment);
    }
    changes_.clear();
  }

  std::shared_ptr<const AutogradGradient> gradient_;
  HostChains<Real> host_;
  DeviceCoordinates coordinates_;
  Tensor q_;
  std::unique_ptr<optim::Sampler> optimizer_;
  optim::ParameterState& state_;
  Tensor precision_, families_, family_shares_;
  std::vector<Tensor> at_anchor_;

  StepOrder order_{};
  std::size_t evaluations_ = 0;
  Tensor tuned_part_, energy_;
  // Since the last download; the first has the force change and the work of each tuned step.
  std::vector<Tensor> changes_;
  bool has_tuned_ = false;
  bool has_anchored_ = false;
};

template <class Real>
Backend<Real> make_backend(const models::Architecture& architecture, const models::Rows& rows,
                           const TorchOptions& options) {
  const auto gradient = std::make_shared<const AutogradGradient>(
      architecture, rows, options, c10::CppTypeToScalarType<Real>::value);
  const auto for_host = [gradient](const Query<Real>& query) {
    const AutogradGradient::Result result =
        (*gradient)({gradient->upload(by_chain(query.q)),
                     gradient->upload(by_chain(query.precision)), query.prior_share,
                     query.first_row, query.rows, !query.energy.empty(), query.pulls_in_targets});
    by_chain(query.gradient).copy_(result.gradient);
    if (!query.energy.empty())
      view_of(query.energy.data(), 1, query.energy.size()).copy_(result.energy);
  };
  return {for_host, [gradient](const HostChains<Real>& host) {
            return std::make_unique<OptimizedChains<Real>>(gradient, host);
          }};
}

}  // namespace

extern "C" const TorchEngines hfhr_torch_engines{make_backend<float>, make_backend<double>};

}  // namespace hfhr::engine
