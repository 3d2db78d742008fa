#include "fitting/network_block.hpp"

#include <bit>
#include <cmath>
#include <numeric>
#include <random>

#include "prediction/draws.hpp"
#include "sampler/divergence.hpp"

namespace hfhr::fitting {
namespace {

// A change of coordinates costs about as much as a few times as many rows as there are numbers.
bool is_whitened(const Plan& plan) {
  constexpr std::size_t kMostForEachChain = 200;
  const std::size_t numbers = plan.shape.inputs.numbers;
  return plan.tuned && numbers > 0 && 4 * numbers <= plan.shape.rows / plan.batches &&
         (plan.prior != models::Prior::kAdaptive || numbers <= kMostForEachChain);
}

// Often while the scales are far from their place, and never so late that the tuner cannot follow.
bool is_time_to_whiten(std::size_t step, std::size_t warmup) {
  const std::size_t checks = step / kCheckEvery;
  return (std::has_single_bit(checks) || checks % 16 == 0) && 20 * step < 17 * warmup;
}

// The weights into the outputs that describe the noise.
template <class Visit>
void for_noise_weights(const models::Architecture& architecture, Visit visit) {
  for (const auto& layer :
       {std::optional(architecture.layers().back()), architecture.linear_path()}) {
    for (std::size_t output = 0; layer && output < layer->outputs; ++output) {
      if (architecture.outputs()[output].role == models::Output::Role::kPrediction) continue;
      for (std::size_t i = 0; i < layer->inputs; ++i) visit(layer->weight(output, i));
    }
  }
}

// The adaptive prior's variables are several times as large as the weights that they give.
double adam_rate(const Plan& plan) {
  if (plan.prior != models::Prior::kAdaptive) return 0.03;
  return plan.settings.init == "linear" ? 0.4 : 0.1;
}

// Which coordinates the warm start moves.
std::vector<bool> warm_started(const Plan& plan, std::size_t dimension) {
  const models::Architecture& architecture = plan.architecture;
  const bool is_linear = plan.settings.init == "linear";
  std::vector<bool> moves(architecture.parameters(), !is_linear);
  // Left free, the adaptive prior's scales would grow until the network had the rows by heart.
  moves.resize(dimension, false);
  // A chain whose network or curves take up a straight trend is slow to hand it back, and until
  // then does not extrapolate it.
  const models::Layer line = architecture.linear_path().value_or(architecture.layers().back());
  for (std::size_t output = 0; is_linear && output < line.outputs; ++output) {
    if (architecture.outputs()[output].role != models::Output::Role::kPrediction) continue;
    moves[line.biases + output] = true;
    for (std::size_t i = 0; i < line.inputs; ++i)
      moves[line.weight(output, i)] =
          !architecture.linear_path() || !plan.shape.origins[i].is_curve;
  }
  // The mean is fitted first: varying or heavy-tailed noise would explain the hard rows away.
  for_noise_weights(architecture, [&](std::size_t i) { moves[i] = false; });
  std::size_t place = architecture.first_own_parameter();
  for (const models::OwnParameter& own : architecture.own_parameters())
    moves[place++] = own.is_warm_started;
  return moves;
}

template <class Real>
engine::Engine<Real> in_coordinates(engine::Engine<Real> engine,
                                    const engine::Whitening<Real>& whitening) {
  if (whitening.is_identity()) return engine;
  return [engine, &whitening,
          weights = support::Lanes<Real>()](const engine::Query<Real>& query) mutable {
    whitening.to_weights(weights = query.q);
    engine({weights, query.precision, query.prior_share, query.first_row, query.rows,
            query.gradient, query.energy});
    whitening.pull_back(query.gradient);
  };
}

}  // namespace

template <class Real>
Geometry<Real>::Geometry(const Plan& plan, const models::Rows& rows)
    : groups(models::prior_groups(plan.architecture, plan.prior, *plan.settings.prior_scale)),
      families(plan.architecture.parameters()) {
  if (plan.prior == models::Prior::kAdaptive) {
    constexpr std::size_t kRowsForMoments = 20'000;
    const models::AdaptivePrior& prior =
        adaptive_prior.emplace(plan.architecture, plan.shape.origins, *plan.settings.prior_scale);
    if (is_whitened(plan)) moments = engine::second_moments(rows, kRowsForMoments);
    families.resize(prior.dimension());
    std::iota(std::ranges::copy(prior.group_of, families.begin()).out, families.end(),
              prior.groups.size());
    return;
  }
  if (is_whitened(plan)) whitening = {plan.architecture.layers().front(), rows};
  for (std::size_t group = 0; group < groups.size(); ++group) {
    for (std::size_t i = 0; i < groups[group].count; ++i) families[groups[group].member(i)] = group;
  }
}

template <class Real>
NetworkBlock<Real>::NetworkBlock(const Plan& plan, engine::Engine<Real> engine,
                                 const Geometry<Real>& geometry, sampler::BlockId id,
                                 engine::DeviceMaker<Real> make_device)
    : plan_(plan),
      geometry_(geometry),
      chains_(geometry.families.size(), id),
      posterior_(in_coordinates(std::move(engine), geometry.whitening), geometry.groups,
                 plan.architecture.parameters(), plan.shape.rows, plan.batches, id),
      adam_(plan.warm_start > 0 ? chains_.q.rows() : 0, id.width, adam_rate(plan)),
      tuner_(plan.dynamics, traits_of(plan.settings, plan.shape),
             plan.tuned ? geometry.families : std::vector<std::size_t>(), id.width),
      make_device_(std::move(make_device)),
      status_(1, id.width),
      energies_(1, id.width, HUGE_VAL),
      earlier_q_(support::Lanes<Real>(plan.tuned ? chains_.q.rows() : 0, id.width)),
      earlier_energies_(energies_) {
  if (geometry.adaptive_prior) {
    adaptive_.emplace(*geometry.adaptive_prior, plan.architecture, geometry.moments, id.width);
    by_weights_ = support::Lanes<Real>(plan.architecture.parameters(), id.width);
  }
  draw_start();
  geometry.whitening.to_coordinates(chains_.q);
}

template <class Real>
const support::Lanes<Real>& NetworkBlock<Real>::for_posterior(const support::Lanes<Real>& point) {
  return adaptive_ ? adaptive_->weights_at(point) : point;
}

template <class Real>
template <class Evaluate>
void NetworkBlock<Real>::differentiate(const support::Lanes<Real>& point,
                                       support::Lanes<Real>& gradient, std::span<double> energy,
                                       Evaluate evaluate) {
  evaluate(for_posterior(point), adaptive_ ? by_weights_ : gradient);
  if (adaptive_) adaptive_->pull_back(by_weights_, gradient, energy);
}

template <class Real>
support::Lanes<Real> NetworkBlock<Real>::weights() {
  support::Lanes<Real> values = for_posterior(chains_.q);
  geometry_.whitening.to_weights(values);
  return values;
}

// The noise starts plain, and learned scales at their medians: most draws from their wide priors
// are absurd.
template <class Real>
void NetworkBlock<Real>::draw_start() {
  const models::Architecture& architecture = plan_.architecture;
  const models::Layer& last = architecture.layers().back();
  for (std::size_t lane = 0; lane < chains_.id.width; ++lane) {
    support::Random random = chains_.id.random(support::Purpose::kStart, lane);
    std::normal_distribution<float> normal;
    for (const models::Layer& layer : architecture.layers()) {
      double spread =
          plan_.warm_start > 0 ? 1 / std::sqrt(layer.inputs) : *plan_.settings.prior_scale;
      if (adaptive_) spread = &layer == &last ? 0.3 : 1;
      for (std::size_t i = layer.weights; i < layer.end(); ++i)
        chains_.q[i][lane] = static_cast<Real>(spread * normal(random));
    }
  }
  const auto clear = [&](std::size_t i) { std::fill_n(chains_.q[i], chains_.id.width, 0); };
  for_noise_weights(architecture, clear);
  for (std::size_t output = 0; output < last.outputs; ++output) {
    if (architecture.outputs()[output].role == models::Output::Role::kModifier)
      clear(last.biases + output);
  }
}

template <class Real>
void NetworkBlock<Real>::take_tick(std::size_t tick) {
  if (tick < plan_.warm_start) return take_warm_start_step(tick);
  if (tick == plan_.warm_start) begin_sampling();
  take_step(tick - plan_.warm_start);
}

template <class Real>
void NetworkBlock<Real>::take_warm_start_step(std::size_t index) {
  differentiate(chains_.q, chains_.g, {},
                [&](const auto& at, auto& gradient) { posterior_.plain(at, index, gradient); });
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
  const std::size_t step = index + 1;
  const sampler::Observed observed{status_[0][0].was_observed != 0, plan_.is_observed(step)};
  const bool is_round = step % kCheckEvery == 0;
  const bool checks = is_round || observed.after || index == 0 || step == plan_.lengths.warmup;
  // The adaptive prior's scales go on moving, and the curvature with them, so its tuning never
  // ends.
  const bool tunes = plan_.tuned && (index < plan_.lengths.warmup || adaptive_);
  const engine::StepOrder order{index,
                                observed,
                                plan_.warm_start + 2 * index,
                                tunes,
                                plan_.lengths.warmup,
                                checks,
                                plan_.likelihood_share(index)};
  make_device_ ? step_on_device(order) : step_on_host(order);
  for (std::size_t lane = 0; lane < chains_.id.width; ++lane) {
    status_[0][lane].was_observed = observed.after ? 1 : 0;
    if (index == 0) status_[0][lane].first_energy = energies_[0][lane];
  }
  if (checks && plan_.tuned) check_tuned(index);
  if (checks && !plan_.tuned) check_fixed_step();
  if (is_round && tunes && is_time_to_whiten(step, plan_.lengths.warmup)) whiten_again();
  if (!is_round || plan_.prior != models::Prior::kHierarchical) return;
  const support::Lanes<Real> current = weights();
  for (std::size_t lane = 0; lane < chains_.id.width; ++lane)
    posterior_.redraw_precisions(current, step, lane);
  if (device_) device_->upload_precision();
}

template <class Real>
void NetworkBlock<Real>::step_on_host(const engine::StepOrder& order) {
  if (posterior_.needs_anchor(order.index))
    posterior_.anchor(for_posterior(chains_.q), 0, chains_.id.width);
  const std::span energy(energies_.data(), order.wants_energy ? energies_.size() : 0);
  std::size_t evaluations = 0;
  chains_.step(plan_.dynamics, order.index, order.observed, [&](const auto& point, auto& gradient) {
    differentiate(point, gradient, energy, [&](const auto& at, auto& by_it) {
      posterior_(at, order.evaluation + evaluations, by_it, energy);
      if (order.likelihood_share == 1) return;
      for (Real& value : std::span(by_it.data(), by_it.size()))
        value *= static_cast<Real>(order.likelihood_share);
    });
    if (order.tunes && evaluations == 0) tune(point, order.index);
    ++evaluations;
  });
}

template <class Real>
void NetworkBlock<Real>::step_on_device(const engine::StepOrder& order) {
  if (!device_) {
    device_ = make_device_({plan_.dynamics, chains_, posterior_, tuner_,
                            adaptive_ ? &*adaptive_ : nullptr, geometry_.whitening});
  }
  if (std::exchange(has_intervened_, false)) device_->upload();
  device_->step(order);
  if (order.wants_energy) device_->download({energies_.data(), energies_.size()});
}

template <class Real>
void NetworkBlock<Real>::tune(const support::Lanes<Real>& point, std::size_t index) {
  tuner_.observe(chains_,
                 {point, adaptive_ ? adaptive_->likelihood_gradient() : chains_.g,
                  adaptive_ ? adaptive_->precision() : posterior_.precision()},
                 index, plan_.lengths.warmup);
}

template <class Real>
void NetworkBlock<Real>::whiten_again() {
  if (!adaptive_ || geometry_.moments.empty()) return;
  std::vector<support::Lanes<Real>*> points{&chains_.q};
  auto add = [&](support::Lanes<Real>& point) { points.push_back(&point); };
  earlier_q_.visit_state(add);
  adaptive_->weights_at(chains_.q);
  adaptive_->whiten(tuner_.curvature(), points);
  tuner_.forget_last_point();
  has_intervened_ = true;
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
void NetworkBlock<Real>::check_tuned(std::size_t index) {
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
    if (!sound) recover(lane, warming);
    chains_.refresh_momentum(lane, index + 1);
    if (!sound && !has_momentum(plan_.dynamics.scheme)) chains_.p.fill(0);
  }
  earlier_q_.remember(chains_.q);
  earlier_energies_.remember(energies_);
  if (warming || adaptive_) tuner_.remember(chains_);
}

template <class Real>
void NetworkBlock<Real>::recover(std::size_t lane, bool warming) {
  earlier_q_.put_back(chains_.q, lane);
  earlier_energies_.put_back(energies_, lane);
  if (warming || adaptive_) tuner_.forget(chains_, lane);
  tuner_.cut(chains_, lane);
  posterior_.anchor(for_posterior(chains_.q), lane, lane + 1);
  // A flow multiplies the old gradient by 0, which would not clear a NaN.
  for (std::size_t i = 0; i < chains_.g.rows(); ++i) chains_.g[i][lane] = 0;
  ++(warming ? status_[0][lane].warmup_recoveries : status_[0][lane].recoveries);
}

template <class Real>
void NetworkBlock<Real>::write_records(std::size_t count, float* records) {
  using namespace prediction;
  const support::Lanes<Real> current = weights();
  const std::size_t parameters = current.rows();
  const std::vector<double> temperatures = chains_.temperatures();
  for (std::size_t lane = 0; lane < count; ++lane, records += parameters + kStatistics) {
    bool finite = true;
    for (std::size_t i = 0; i < parameters; ++i) {
      records[i] = static_cast<float>(current[i][lane]);
      finite &= std::isfinite(records[i]);
    }
    const Status& status = status_[0][lane];
    float* const statistics = records + parameters;
    statistics[kTemperature] = static_cast<float>(temperatures[lane]);
    statistics[kStepSize] =
        static_cast<float>(plan_.tuned ? tuner_.step_size(lane) : plan_.dynamics.step_size);
    statistics[kWarmupRecoveries] = static_cast<float>(status.warmup_recoveries);
    statistics[kRecoveries] = static_cast<float>(status.recoveries);
    statistics[kDiverged] = status.diverged != 0 || !finite ? 1 : 0;
  }
}

template struct Geometry<float>;
template struct Geometry<double>;
template class NetworkBlock<float>;
template class NetworkBlock<double>;

}  // namespace hfhr::fitting
