#include "study/potential_run.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "sampler/descent.hpp"
#include "support/statistics.hpp"

namespace hfhr::study {

using support::Lanes;

namespace {

// Chains that start near the mode are left where they were put.
std::vector<double> descend_if_far(const models::Potential& potential,
                                   const std::vector<double>& start) {
  using Descent = sampler::Descent<double>;
  const std::size_t size = start.size();
  std::vector<Descent> descents(size, {Descent::kFirstLength, 0});
  std::vector<double> point = start;
  std::vector<double> moves(size);
  Lanes<double> q(size, support::kLaneMultiple);
  Lanes<double> g = q;
  double fall = 0;
  for (int step = 0; step < Descent::kSteps; ++step) {
    for (std::size_t i = 0; i < size; ++i) std::fill_n(q[i], q.width(), point[i]);
    potential.gradient(q, g);
    for (std::size_t i = 0; i < size; ++i) {
      const double last =
          std::exchange(moves[i], descents[i].step(g[i][0] == 0 ? 0 : std::copysign(1.0, g[i][0])));
      fall -= g[i][0] * (last + moves[i]) / 2;
      point[i] += moves[i];
    }
  }
  const bool has_settled = std::ranges::all_of(point, [](double x) { return std::abs(x) < 1e13; });
  return has_settled && fall > 10 + 5 * static_cast<double>(size) ? point : start;
}

}  // namespace

PotentialRun::PotentialRun(models::Potential potential, PotentialRunPlan plan,
                           support::ThreadPool& pool)
    : potential_(std::move(potential)), plan_(std::move(plan)), pool_(pool) {
  if (plan_.tuning_steps > 0) plan_.start = descend_if_far(potential_, plan_.start);
  const std::size_t width =
      support::round_up(std::min(plan_.chains, std::clamp<std::size_t>(2048 / dimension(), 8, 256)),
                        support::kLaneMultiple);
  const std::size_t tuned_rows = plan_.tuning_steps > 0 ? dimension() : 0;
  std::vector<std::size_t> families(tuned_rows);
  std::iota(families.begin(), families.end(), 0);
  for (std::size_t first = 0; first < plan_.chains; first += width) {
    blocks_.push_back({{dimension(), {plan_.seed, first, width}},
                       {plan_.dynamics, {}, families, width},
                       std::min(width, plan_.chains - first)});
    sampler::ChainBlock<double>& chains = blocks_.back().chains;
    for (std::size_t i = 0; i < dimension(); ++i) std::fill_n(chains.q[i], width, plan_.start[i]);
    if (plan_.tuning_steps > 0)
      chains.scale.fill(0);  // Nothing moves until the tuner has seen a gradient.
  }
  // In equilibrium g² is about the curvature, and a stable step bounds the curvature.
  const double h = plan_.dynamics.step_size;
  Lanes<double> first_force = blocks_[0].chains.g;
  potential_.gradient(blocks_[0].chains.q, first_force);
  force_limit_ = std::sqrt(std::max(4 / (h * h), 2 * std::max(1.0, plan_.dynamics.gamma) / h));
  for (std::size_t i = 0; i < dimension(); ++i)
    force_limit_ = std::max(force_limit_, std::abs(first_force[i][0]));
  force_limit_ *= 100;
}

void PotentialRun::advance(std::size_t steps) {
  pool_.for_each(blocks_.size(),
                 [&](std::size_t block) { advance_block(blocks_[block], step_, step_ + steps); });
  step_ += steps;
}

void PotentialRun::advance_block(Block& block, std::size_t first, std::size_t end) const {
  sampler::ChainBlock<double>& chains = block.chains;
  Lanes<double> precision = block.tuner.mean_square;
  for (std::size_t step = first; step < end && !block.diverged; ++step) {
    bool tunes = step < plan_.tuning_steps;
    if (tunes) precision.fill(sampler::stand_in_precision(step, plan_.tuning_steps));
    chains.step(plan_.dynamics, step, {step == first, step + 1 == end},
                [&](const Lanes<double>& point, Lanes<double>& gradient) {
                  potential_.gradient(point, gradient);
                  if (std::exchange(tunes, false))
                    block.tuner.observe(chains, {point, gradient, precision}, step,
                                        sampler::tuned_warmup({}).at(step, plan_.tuning_steps));
                });
    if (step % 16 != 0 && step + 1 != end) continue;
    for (std::size_t i = 0; i < dimension(); ++i) {
      for (std::size_t lane = 0; lane < block.used; ++lane) {
        block.diverged |= !(std::abs(chains.scale[i][lane] * chains.g[i][lane]) < force_limit_ &&
                            std::isfinite(chains.q[i][lane]));
      }
    }
  }
}

bool PotentialRun::diverged() const { return std::ranges::any_of(blocks_, &Block::diverged); }

std::vector<double> PotentialRun::gather(Lanes<double> sampler::ChainBlock<double>::*state,
                                         std::size_t index) const {
  std::vector<double> values;
  values.reserve(chains());
  for (const Block& block : blocks_)
    std::copy_n((block.chains.*state)[index], block.used, std::back_inserter(values));
  return values;
}

std::vector<double> PotentialRun::coordinate(std::size_t index) const {
  return gather(&sampler::ChainBlock<double>::q, index);
}

std::vector<std::vector<double>> PotentialRun::positions() const {
  std::vector<std::vector<double>> rows(chains(), std::vector<double>(dimension()));
  for (std::size_t i = 0; i < dimension(); ++i) {
    const std::vector<double> values = coordinate(i);
    for (std::size_t chain = 0; chain < chains(); ++chain) rows[chain][i] = values[chain];
  }
  return rows;
}

bool PotentialRun::is_still_falling() const {
  constexpr std::size_t kLeastChains = 30;
  if (chains() < kLeastChains) return false;
  for (std::size_t i = 0; i < dimension(); ++i) {
    const std::vector<double> forces = gather(&sampler::ChainBlock<double>::g, i);
    if (std::pow(support::mean(forces), 2) > 4 * support::variance(forces)) return true;
  }
  return false;
}

double PotentialRun::virial() const {
  double sum = 0;
  for (const Block& block : blocks_) {
    const Lanes<double>& q = block.chains.q;
    Lanes<double> gradient = q;
    potential_.gradient(q, gradient);
    for (std::size_t i = 0; i < dimension(); ++i) {
      for (std::size_t lane = 0; lane < block.used; ++lane) sum += q[i][lane] * gradient[i][lane];
    }
  }
  return sum / static_cast<double>(chains());
}

}  // namespace hfhr::study
