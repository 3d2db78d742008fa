#include "study/potential_run.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace hfhr::study {

using support::Lanes;

PotentialRun::PotentialRun(models::Potential potential, PotentialRunPlan plan,
                           support::ThreadPool& pool)
    : potential_(std::move(potential)), plan_(std::move(plan)), pool_(pool) {
  const std::size_t width =
      support::round_up(std::min(plan_.chains, std::clamp<std::size_t>(2048 / dimension(), 8, 256)),
                        support::kLaneMultiple);
  for (std::size_t first = 0; first < plan_.chains; first += width) {
    blocks_.push_back(
        {{dimension(), {plan_.seed, first, width}}, std::min(width, plan_.chains - first)});
    sampler::ChainBlock<double>& chains = blocks_.back().chains;
    for (std::size_t i = 0; i < dimension(); ++i) std::fill_n(chains.q[i], width, plan_.start[i]);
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
  for (std::size_t step = first; step < end && !block.diverged; ++step) {
    chains.step(plan_.dynamics, step, {step == first, step + 1 == end}, potential_.gradient);
    if (step % 16 != 0 && step + 1 != end) continue;
    for (std::size_t i = 0; i < dimension(); ++i) {
      for (std::size_t lane = 0; lane < block.used; ++lane) {
        block.diverged |=
            !(std::abs(chains.g[i][lane]) < force_limit_ && std::isfinite(chains.q[i][lane]));
      }
    }
  }
}

bool PotentialRun::diverged() const { return std::ranges::any_of(blocks_, &Block::diverged); }

std::vector<double> PotentialRun::coordinate(std::size_t index) const {
  std::vector<double> values;
  values.reserve(chains());
  for (const Block& block : blocks_)
    std::copy_n(block.chains.q[index], block.used, std::back_inserter(values));
  return values;
}

std::vector<std::vector<double>> PotentialRun::positions() const {
  std::vector<std::vector<double>> rows(chains(), std::vector<double>(dimension()));
  for (std::size_t i = 0; i < dimension(); ++i) {
    const std::vector<double> values = coordinate(i);
    for (std::size_t chain = 0; chain < chains(); ++chain) rows[chain][i] = values[chain];
  }
  return rows;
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
