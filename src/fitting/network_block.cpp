#include "fitting/network_block.hpp"

#include <cmath>

#include "prediction/draws.hpp"
#include "sampler/divergence.hpp"

namespace hfhr::fitting {

template <class Real>
NetworkBlock<Real>::NetworkBlock(const Plan& plan, const engine::Parameterisation& model,
                                 const engine::Backend<Real>& backend, sampler::BlockId id,
                                 std::span<const features::Sinusoid> cycles)
    : plan_(plan),
      backend_(backend),
      posterior_(backend.engine, engine::make_coordinates<Real>(model, id), plan.batches),
      coordinates_(*posterior_.coordinates),
      chains_(coordinates_.families.size(), id),
      adam_(plan.warm_start > 0 ? chains_.q.rows() : 0, id.width, plan.warm_start_rate),
      tuner_(plan.dynamics, plan.traits,
             plan.tuned ? coordinates_.families : std::vector<std::size_t>(), id.width),
      status_(1, id.width),
      energies_(1, id.width, HUGE_VAL),
      earlier_q_(support::Lanes<Real>(plan.tuned ? chains_.q.rows() : 0, id.width)),
      earlier_energies_(energies_) {
  draw_start(plan, cycles, chains_);
  coordinates_.start_at(chains_.q);
}

template <class Real>
void NetworkBlock<Real>::take_tick(std::size_t tick) {
  if (tick < plan_.warm_start) return take_warm_start_step(tick);
  if (tick == plan_.warm_start) begin_sampling();
  take_step(tick - plan_.warm_start);
}

template <class Real>
void NetworkBlock<Real>::take_warm_start_step(std::size_t index) {
  posterior_(chains_.q, {plan_.batch_at(index)}, chains_.g, {});
  const std::vector<bool> moves = warm_started(plan_, chains_.g.rows());
  for (std::size_t i = 0; i < moves.size(); ++i) {
    if (!moves[i]) std::fill_n(chains_.g[i], chains_.id.width, 0);
  }
  adam_.step(chains_.q, chains_.g, index, plan_.warm_start);
}

template <class Real>
void NetworkBlock<Real>::begin_sampling() {
  if (!plan_.tuned) return;
  earlier_q_ = sampler::RollbackBuffer(chains_.q);
  if (!has_momentum(plan_.dynamics.scheme)) return;
  for (std::size_t lane = 0; lane < chains_.id.width; ++lane) chains_.refresh_momentum(lane, 0);
  chains_.scale.fill(0);  // Nothing moves until the tuner has seen a gradient.
}

template <class Real>
void NetworkBlock<Real>::take_step(std::size_t index) {
  const engine::StepOrder order = plan_.order_of(index, status_[0][0].was_observed != 0);
  backend_.device ? step_on_device(order) : step_on_host(order);
  for (std::size_t lane = 0; lane < chains_.id.width; ++lane) {
    status_[0][lane].was_observed = order.observed.after ? 1 : 0;
    if (index == 0) status_[0][lane].first_energy = energies_[0][lane];
  }
  if (order.checks) plan_.tuned ? check_tuned(order) : check_fixed_step();
  if ((index + 1) % engine::kCheckEvery == 0) revise_coordinates(order);
}

template <class Real>
void NetworkBlock<Real>::step_on_host(const engine::StepOrder& order) {
  if (order.moves_anchor) posterior_.anchor(chains_.q);
  const std::span energy(energies_.data(), order.checks ? energies_.size() : 0);
  std::size_t evaluations = 0;
  chains_.step(plan_.dynamics, order.index, order.observed, [&](const auto& point, auto& gradient) {
    posterior_(point, order.estimates.at(evaluations), gradient, energy);
    if (evaluations++ > 0 || !order.tunes) return;
    tuner_.observe(chains_, {point, coordinates_.tuned_part(gradient), coordinates_.precision()},
                   order.index, order.moment);
  });
}

template <class Real>
void NetworkBlock<Real>::step_on_device(const engine::StepOrder& order) {
  if (!device_) device_ = backend_.device({plan_.dynamics, chains_, posterior_, tuner_});
  if (std::exchange(has_intervened_, false)) device_->upload();
  device_->step(order);
  if (order.checks) device_->download({energies_.data(), energies_.size()});
}

template <class Real>
void NetworkBlock<Real>::revise_coordinates(const engine::StepOrder& order) {
  std::vector<support::Lanes<Real>*> points{&chains_.q};
  auto add = [&](support::Lanes<Real>& point) { points.push_back(&point); };
  earlier_q_.visit_state(add);
  const sampler::Moment& now = order.moment;
  if (now.plain_noise) clear_noise_details(plan_, chains_.q);
  if (coordinates_.revise(
          {order.index + 1, plan_.tuned && now.whitens, tuner_.mean_square, points}) ||
      now.plain_noise) {
    tuner_.steering.forget_last_point();
    has_intervened_ = true;
  }
  if (device_) device_->upload_precision();
}

template <class Real>
void NetworkBlock<Real>::check_fixed_step() {
  const std::vector<double> temperatures = chains_.temperatures();
  for (std::size_t lane = 0; lane < chains_.id.width; ++lane) {
    Status& status = status_[0][lane];
    if (sampler::has_diverged({energies_[0][lane], temperatures[lane]}, status.first_energy,
                              chains_.q.rows()))
      status.diverged = 1;
  }
}

template <class Real>
void NetworkBlock<Real>::check_tuned(const engine::StepOrder& order) {
  const std::size_t index = order.index;
  const bool warming = index < plan_.lengths.warmup;
  const std::size_t dimension = chains_.q.rows();
  const std::vector<double> temperatures = chains_.temperatures();
  for (std::size_t lane = 0; lane < chains_.id.width; ++lane) {
    const double energy = energies_[0][lane];
    // One batch's energy is too noisy to tell a jump.
    const bool jumped =
        plan_.batches == 1 &&
        sampler::energy_jumped(energy, earlier_energies_.older()[0][lane], dimension);
    const sampler::Heat heat = sampler::judge_heat(temperatures[lane], dimension, warming);
    const bool sound = std::isfinite(energy) && !jumped && heat != sampler::Heat::kBlownUp;
    if (sound && heat == sampler::Heat::kUsual) continue;
    has_intervened_ = true;
    if (!sound) recover(lane, index);
    chains_.refresh_momentum(lane, index + 1);
    if (!sound && !has_momentum(plan_.dynamics.scheme)) chains_.p.fill(0);
  }
  earlier_q_.remember(chains_.q);
  // Once far targets count in full the energy rises, and that is no blow-up.
  if (!order.moment.plain_noise) earlier_energies_.remember(energies_);
  if (plan_.tunes(index)) tuner_.remember(chains_);
}

template <class Real>
void NetworkBlock<Real>::recover(std::size_t lane, std::size_t index) {
  earlier_q_.put_back(chains_.q, lane);
  earlier_energies_.put_back(energies_, lane);
  if (plan_.tunes(index)) tuner_.forget(chains_, lane);
  tuner_.cut(chains_, lane);
  posterior_.anchor(chains_.q, lane);
  // A flow multiplies the old gradient by 0, which would not clear a NaN.
  for (std::size_t i = 0; i < chains_.g.rows(); ++i) chains_.g[i][lane] = 0;
  Status& status = status_[0][lane];
  ++(index < plan_.lengths.warmup ? status.warmup_recoveries : status.recoveries);
}

template <class Real>
void NetworkBlock<Real>::write_records(std::size_t count, float* records) {
  using namespace prediction;
  const support::Lanes<Real>& weights = coordinates_.weights_at(chains_.q);
  const std::size_t parameters = weights.rows();
  const std::vector<double> temperatures = chains_.temperatures();
  for (std::size_t lane = 0; lane < count; ++lane, records += parameters + kStatistics) {
    bool finite = true;
    for (std::size_t i = 0; i < parameters; ++i) {
      records[i] = static_cast<float>(weights[i][lane]);
      finite &= std::isfinite(records[i]);
    }
    if (const std::optional<double> fixed = plan_.fixed_log_scale())
      records[plan_.architecture.first_own_parameter()] = static_cast<float>(*fixed);
    const Status& status = status_[0][lane];
    float* const statistics = records + parameters;
    statistics[kTemperature] = static_cast<float>(temperatures[lane]);
    statistics[kStepSize] = static_cast<float>(plan_.tuned ? tuner_.steering.step_size(lane)
                                                           : plan_.dynamics.step_size);
    statistics[kWarmupRecoveries] = static_cast<float>(status.warmup_recoveries);
    statistics[kRecoveries] = static_cast<float>(status.recoveries);
    statistics[kDiverged] = status.diverged != 0 || !finite ? 1 : 0;
  }
}

template class NetworkBlock<float>;
template class NetworkBlock<double>;

}  // namespace hfhr::fitting
