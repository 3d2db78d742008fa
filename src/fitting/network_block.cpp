#include "fitting/network_block.hpp"

#include <cmath>

#include <random>

#include "prediction/draws.hpp"
#include "sampler/divergence.hpp"

namespace hfhr::fitting {
namespace {

// Steps between checks of the chains' health, and between Gibbs steps.
constexpr std::size_t kCheckEvery = 10;

// Parameters that share a prior are exchangeable.
std::vector<std::size_t> families_of(const Plan& plan) {
  if (!plan.tuned) return {};
  std::vector<std::size_t> families(plan.architecture.parameters());
  const std::vector<models::PriorGroup> groups =
      models::prior_groups(plan.architecture, plan.prior, 1);
  for (std::size_t group = 0; group < groups.size(); ++group) {
    for (std::size_t i = 0; i < groups[group].count; ++i) families[groups[group].member(i)] = group;
  }
  return families;
}

template <class Real>
engine::Engine<Real> in_coordinates(engine::Engine<Real> engine,
                                    const engine::Whitening& whitening) {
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
NetworkBlock<Real>::NetworkBlock(const Plan& plan, engine::Engine<Real> engine,
                                 const engine::Whitening& whitening, sampler::BlockId id)
    : plan_(plan),
      whitening_(whitening),
      chains_(plan.architecture.parameters(), id),
      posterior_(in_coordinates(std::move(engine), whitening),
                 models::prior_groups(plan.architecture, plan.prior, *plan.settings.prior_scale),
                 chains_.q.rows(), plan.shape.rows, plan.batches, id),
      adam_(plan.warm_start > 0 ? chains_.q.rows() : 0, id.width),
      tuner_(plan.dynamics,
             {plan.batches > 1, plan.architecture.classifies(),
              plan.prior == models::Prior::kHierarchical},
             families_of(plan), id.width, plan.warmup),

      status_(1, id.width),
      energies_(1, id.width, HUGE_VAL),
      earlier_q_(support::Lanes<Real>(plan.tuned ? chains_.q.rows() : 0, id.width)),
      earlier_energies_(energies_) {
  draw_start();
  whitening_.to_coordinates(chains_.q);
}

template <class Real>
support::Lanes<Real> NetworkBlock<Real>::weights() const {
  support::Lanes<Real> values = chains_.q;
  whitening_.to_weights(values);
  return values;
}

// The noise's parameters start at 0 either way: most draws from their wide priors are absurd.
template <class Real>
void NetworkBlock<Real>::draw_start() {
  const models::Architecture& architecture = plan_.architecture;
  for (std::size_t lane = 0; lane < chains_.id.width; ++lane) {
    support::Random random = chains_.id.random(support::Purpose::kStart, lane);
    std::normal_distribution<float> normal;
    for (const models::Layer& layer : architecture.layers()) {
      const double spread =
          plan_.warm_start > 0 ? 1 / std::sqrt(layer.inputs) : *plan_.settings.prior_scale;
      for (std::size_t i = layer.weights; i < layer.biases + layer.outputs; ++i) {
        chains_.q[i][lane] = static_cast<Real>(spread * normal(random));
      }
    }
  }
  if (architecture.has_varying_scale()) {
    const models::Layer& last = architecture.layers().back();
    std::fill(chains_.q[last.weights + last.inputs], chains_.q[last.biases], 0);
    std::fill(chains_.q[last.biases + 1], chains_.q[last.biases + 2], 0);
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
  posterior_.plain(chains_.q, index, chains_.g);
  // The mean is fitted first: varying or heavy-tailed noise would explain the hard rows away.
  const models::Architecture& architecture = plan_.architecture;
  if (architecture.has_varying_scale()) {
    const models::Layer& last = architecture.layers().back();
    std::fill(chains_.g[last.weights + last.inputs], chains_.g[last.biases], 0);
  }
  if (architecture.has_heavy_tails())
    std::fill_n(chains_.g[architecture.log_tail()], chains_.id.width, 0);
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
  const bool checks = is_round || observed.after || index == 0 || step == plan_.warmup;
  posterior_.begin_step(chains_.q, index);
  std::size_t evaluations = 0;
  chains_.step(plan_.dynamics, index, observed, [&](const auto& point, auto& gradient) {
    posterior_(point, plan_.warm_start + 2 * index + evaluations, gradient,
               std::span(energies_.data(), checks ? energies_.size() : 0));
    if (plan_.tuned && index < plan_.warmup && evaluations == 0)
      tuner_.observe(chains_, point, posterior_.precision(), index);
    ++evaluations;
  });
  for (std::size_t lane = 0; lane < chains_.id.width; ++lane) {
    status_[0][lane].was_observed = observed.after ? 1 : 0;
    if (index == 0) status_[0][lane].first_energy = energies_[0][lane];
  }
  if (checks && plan_.tuned) check_tuned(index);
  if (checks && !plan_.tuned) check_fixed_step();
  if (!is_round || plan_.prior != models::Prior::kHierarchical) return;
  const support::Lanes<Real> current = weights();
  for (std::size_t lane = 0; lane < chains_.id.width; ++lane)
    posterior_.redraw_precisions(current, step, lane);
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
  const bool warming = index < plan_.warmup;
  const std::size_t dimension = chains_.q.rows();
  const double limit = sampler::temperature_limit(dimension);
  const std::vector<double> temperatures = chains_.temperatures();
  for (std::size_t lane = 0; lane < chains_.id.width; ++lane) {
    const double energy = energies_[0][lane];
    // One batch's energy is too noisy to tell a jump.
    const bool jumped =
        plan_.batches == 1 &&
        sampler::energy_jumped(energy, earlier_energies_.older()[0][lane], dimension);
    // In warm-up a chain that is still falling is hot for a good reason, and is only cooled.
    const bool sound =
        std::isfinite(energy) && !jumped && temperatures[lane] < (warming ? 5 * limit : limit);
    if (!sound) recover(lane, warming);
    if (!sound || temperatures[lane] > limit) chains_.refresh_momentum(lane, index + 1);
    if (!sound && !has_momentum(plan_.dynamics.scheme)) chains_.p.fill(0);
  }
  earlier_q_.remember(chains_.q);
  earlier_energies_.remember(energies_);
  if (warming) tuner_.remember(chains_);
}

template <class Real>
void NetworkBlock<Real>::recover(std::size_t lane, bool warming) {
  earlier_q_.put_back(chains_.q, lane);
  earlier_energies_.put_back(energies_, lane);
  if (warming) tuner_.forget(chains_, lane);
  tuner_.cut(chains_, lane);
  posterior_.anchor(chains_.q, lane, lane + 1);
  // A flow multiplies the old gradient by 0, which would not clear a NaN.
  for (std::size_t i = 0; i < chains_.g.rows(); ++i) chains_.g[i][lane] = 0;
  ++(warming ? status_[0][lane].warmup_recoveries : status_[0][lane].recoveries);
}

template <class Real>
void NetworkBlock<Real>::write_records(std::size_t count, float* records) const {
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

template class NetworkBlock<float>;
template class NetworkBlock<double>;

}  // namespace hfhr::fitting
