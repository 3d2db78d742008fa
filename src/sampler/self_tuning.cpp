#include "sampler/self_tuning.hpp"

#include <algorithm>
#include <cstring>

#include "sampler/divergence.hpp"
#include "sampler/warmup.hpp"

namespace hfhr::sampler {
namespace {

// The chains fall, then the preconditioner is learned, and then the step settles.
Moment moment_of(std::size_t index, std::size_t warmup) {
  static const Warmup phases{
      {{0, 0.15, {.looseness = 1, .whitens = true}}, {0, 0, {.whitens = true}}, {0, 0.15}}};
  return phases.at(index, warmup);
}

// No one step counts for more than this many times the error that is aimed at, so a wall or a
// funnel cannot shrink the step without end.
constexpr double kWorstError = 20;
// The mean squared error in the energy of a step, for each root of the dimension. It keeps the bias
// of second moments at about 1% of their standard deviation on the densities of the benchmark.
constexpr double kEnergyError = 0.002;

// The curvature times the squared step that a scheme can take with a bias of a few per cent. Those
// that are exact for a Gaussian need no more than to be stable.
double usual_stiffness(Scheme scheme) {
  if (has_centred_friction(scheme)) return 0.7;
  return has_midpoint(scheme) ? 0.25 : scheme == Scheme::kUld ? 0.002 : 0.04;
}

bool is_hot(const Sums& seen, std::size_t dimension) {
  return seen.kinetic / static_cast<double>(dimension) > temperature_limit(dimension);
}

void follow(double& mean, double value, double share) { mean += share * (value - mean); }

}  // namespace

SelfTuning::SelfTuning(const Task& task)
    : task_(task), chains_(task.chains), orders_(task.chains) {}

bool SelfTuning::is_falling() const { return moment_of(index(), task_.warmup).looseness > 0; }

// The short steps of the baselines would take too long to get down.
Scheme SelfTuning::scheme() const {
  return is_falling() && !has_midpoint(task_.scheme) ? Scheme::kHfhr : task_.scheme;
}

// Each window is half as long again as all before it, and the last ends with its phase.
std::size_t SelfTuning::window_left() const {
  if (!moment_of(index(), task_.warmup).whitens) return 0;
  auto end = static_cast<std::size_t>(0.85 * static_cast<double>(task_.warmup));
  while (2 * end / 3 > std::max<std::size_t>(index(), 12)) end = 2 * end / 3;
  return end - std::min(end, index());
}

double SelfTuning::friction() const {
  if (shared_.step == 0) return 0;
  if (!std::isnan(task_.gamma)) return task_.gamma / shared_.step;
  const double least = is_falling() ? 0.05 : 1e-4;
  return std::clamp(shared_.friction, least / shared_.step, 1 / shared_.step);
}

const std::vector<Order>& SelfTuning::advance(std::span<const Sums> chains, std::size_t dimension,
                                              std::span<const double> midpoints) {
  double error = 0;
  double judged = 0;
  for (std::size_t i = 0; i < chains.size(); ++i) {
    const bool is_comparable = chains_[i].last_step > 0;
    const double own = judge(chains[i], dimension, chains_[i], orders_[i]);
    error += is_comparable ? own : 0;
    judged += is_comparable ? 1 : 0;
  }
  if (shared_.step == 0) {
    double force = 1;
    for (const Sums& seen : chains)
      force = std::isfinite(seen.force) ? std::max(force, seen.force) : force;
    shared_.step = 0.03 / std::pow(force, 0.25);
  }
  if (!task_.knows_energy) learn_noise(chains, dimension);
  if (judged > 0) steer(error / judged);
  for (std::size_t i = 0; i < chains.size(); ++i)
    plan(chains[i], dimension, midpoints.empty() ? 0 : midpoints[i], chains_[i], orders_[i]);
  ++shared_.index;
  ++shared_.since_renewal;
  return orders_;
}

// A gradient without noise changes little in a step. With noise, the ratio is up to 2.
double SelfTuning::noise_share() const {
  return shared_.force > 0 ? std::clamp(shared_.force_change / shared_.force - 0.4, 0.0, 1.5) : 0;
}

// The squared change of the kick bounds the largest curvature, and the heat that noise brings. The
// brake takes that away along one direction in a step, and the friction can take more along all.
double SelfTuning::usual_kick_change(double dimension) const {
  const double absorbed =
      1.5 * std::min(1.0, noise_share()) * friction() * shared_.step * dimension;
  return std::min({0.5 * dimension / (dimension + 5) + absorbed, 8.0,
                   dimension * std::pow(usual_stiffness(scheme()), 2)});
}

// Returns the error of the chain's last step, as a multiple of what is aimed at.
double SelfTuning::judge(const Sums& seen, std::size_t dimension, Chain& chain,
                         Order& order) const {
  order = {};
  const auto count = static_cast<double>(dimension);
  const double square = chain.last_step * chain.last_step;
  const double kick_change = square * seen.force_change / chain.speed;
  double error = kick_change / usual_kick_change(count);
  bool is_wild = error > 1000;
  if (!std::isfinite(seen.force + seen.kinetic + seen.energy_change)) {
    error = HUGE_VAL;
    is_wild = true;
  } else if (task_.knows_energy && square > 0) {
    follow(chain.force_change, seen.force_change, 0.3);
    follow(chain.work, std::abs(seen.work), 0.3);
    const double curvature = chain.work > 0 ? chain.force_change / chain.work : 0;
    const double stiffness = shared_.step * shared_.step * curvature / usual_stiffness(scheme());
    // The bias grows with the error in the energy, but far from the bulk that says nothing.
    const bool is_far = is_falling() || chain.speed > temperature_limit(dimension);
    const double bias =
        is_far ? 0 : std::pow(seen.energy_error, 2) / (kEnergyError * std::sqrt(count));
    // A chain in a stiff place looks after itself, so it has little say in the others' step.
    error = std::max(bias, std::min(std::pow(stiffness, 3), is_falling() ? 1.5 : 3));
    is_wild = seen.energy_change > 0 &&
              (std::abs(seen.energy_error) > 10 + std::sqrt(count) || square * curvature > 100);
  }
  // A wall turns a chain back once. If that does not free it, its step must shrink.
  chain.caution = is_wild ? std::max(1e-30, chain.caution / 4)
                          : std::min(kFullCaution, (square > 0 ? 2 : 1) * chain.caution);
  order.is_rejected = order.has_diverged = is_wild;
  // In warm-up a hot chain keeps its speed until it has stopped falling, as in a restarted descent.
  if (!is_wild && is_hot(seen, dimension) && !(is_warming() && seen.power < 0)) {
    order.cooling = std::sqrt(count / seen.kinetic);
    order.has_diverged = true;
  }
  return is_wild && is_falling() && task_.knows_energy
             ? 1.5
             : std::min(is_wild ? HUGE_VAL : error, kWorstError);
}

// The noise of minibatches heats the chains along the directions that the gradients take, so that
// is where they are braked, until their temperature along those directions is 1.
void SelfTuning::learn_noise(std::span<const Sums> chains, std::size_t dimension) {
  const double share =
      std::max(0.005, 1 / (1 + shared_.since_renewal)) / static_cast<double>(chains.size());
  for (std::size_t i = 0; i < chains.size(); ++i) {
    const Sums& seen = chains[i];
    if (orders_[i].has_diverged || chains_[i].last_step == 0) continue;
    follow(shared_.force, seen.force, share);
    follow(shared_.force_change, seen.force_change, share);
    if (is_hot(seen, dimension)) continue;
    follow(shared_.power, seen.power, share / 4);
    if (!(shared_.force > 0)) continue;
    const double temperature =
        std::min(kWorstError, std::pow(seen.power - shared_.power, 2) / shared_.force);
    const double gain = (is_warming() ? 0.005 : 0.001) / static_cast<double>(chains.size());
    shared_.brake = std::clamp(shared_.brake + gain * (temperature - 1), 0.0, noise_share());
  }
}

void SelfTuning::steer(double error) {
  // Chains that cannot shorten their own steps go on following the curvature, very slowly.
  const double gain = is_falling()         ? 0.15
                      : is_warming()       ? 0.5 / (5 + shared_.since_renewal)
                      : task_.knows_energy ? 0
                                           : 0.001;
  shared_.step *= std::clamp(std::exp(gain * (1 - error)), 0.5, 2.0);
}

void SelfTuning::plan(const Sums& seen, std::size_t dimension, double midpoint, Chain& chain,
                      Order& order) const {
  if (order.is_rejected) {
    chain.last_step = 0;
    return;
  }
  double step = shared_.step;
  // Where the density is stiff a chain takes shorter steps, which then stand for less time.
  if (chain.force_change > 0 && chain.work > 0)
    step = std::min(step, std::sqrt(chain.work / chain.force_change));
  step *= std::min(1.0, chain.caution);
  // A kick stands for half of the step on each side of it.
  order.duration = chain.last_step > 0 ? (std::min(chain.last_step, 3 * step) + step) / 2 : step;
  const double power = order.cooling * seen.power;
  double kick = order.duration;
  // The brake never takes more than all the momentum along the gradient.
  if (shared_.brake > 0 && !is_hot(seen, dimension))
    kick *=
        1 + std::min(shared_.brake * step / 2, 1 / (step * seen.force)) * (power - shared_.power);
  // α would bias the stiff directions, and has gained nothing that makes up for it.
  const double alpha = std::isnan(task_.alpha) ? 0 : task_.alpha;
  order.step = plan_tuned_step({scheme(), step, friction(), alpha * step}, kick, midpoint);
  const double kinetic =
      order.cooling * order.cooling * seen.kinetic - 2 * kick * power + kick * kick * seen.force;
  chain.speed = std::max(1.0, kinetic / static_cast<double>(dimension));
  chain.last_step = step;
}

// The friction is about the frequency of the directions that hold most of the variance.
void SelfTuning::renewed(const Renewal& renewal) {
  const double change = renewal.force_before / renewal.force_after;
  if (change > 0 && std::isfinite(change)) shared_.step *= std::sqrt(change);
  if (renewal.squared_variance > 0)
    shared_.friction = 0.6 * std::sqrt(renewal.variance / renewal.squared_variance);
  shared_.since_renewal = shared_.force = shared_.force_change = shared_.power = 0;
  for (Chain& chain : chains_) chain = {.caution = chain.caution};
}

std::vector<double> SelfTuning::save() const {
  std::vector<double> saved((sizeof shared_ + chains_.size() * sizeof(Chain)) / sizeof(double));
  std::memcpy(saved.data(), &shared_, sizeof shared_);
  std::memcpy(&saved[sizeof shared_ / sizeof(double)], chains_.data(),
              chains_.size() * sizeof(Chain));
  return saved;
}

bool SelfTuning::load(std::span<const double> saved) {
  if (saved.size() != save().size()) return false;
  std::memcpy(static_cast<void*>(&shared_), saved.data(), sizeof shared_);
  std::memcpy(static_cast<void*>(chains_.data()), &saved[sizeof shared_ / sizeof(double)],
              chains_.size() * sizeof(Chain));
  return true;
}

}  // namespace hfhr::sampler
