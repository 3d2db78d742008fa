#include "density/chains.hpp"

#include <algorithm>

#include "density/recorder.hpp"
#include "sampler/divergence.hpp"
#include "sampler/noise.hpp"
#include "support/random.hpp"
#include "support/statistics.hpp"
#include "support/wording.hpp"

namespace hfhr::density {
namespace {

class Ensemble {
 public:
  explicit Ensemble(const Task& task)
      : task_(task),
        chains_(static_cast<Index>(task.chains)),
        dimension_(static_cast<Index>(task.starts.size() / task.chains)),
        preconditioner_(dimension_),
        noise_(sampler::seed_noise(task.seed, 0,
                                   support::round_up(task.chains, support::kLaneMultiple))),
        normals_(support::round_up(task.starts.size() / task.chains, 2), noise_.width()),
        q_(Eigen::Map<const ByRows>(task.starts.data(), chains_, dimension_)),
        p_(Matrix::Zero(chains_, dimension_)),
        recorder_(task, dimension_) {}

  Run run_as_published() &&;
  Run run_self_tuned() &&;

 private:
  Evaluated evaluate(const Matrix& points) const {
    const ByRows given = points;
    ByRows gradient = ByRows::Zero(chains_, dimension_);
    Vector values = Vector::Zero(chains_);
    const auto size = static_cast<std::size_t>(given.size());
    task_.density({given.data(), size}, {values.data(), task_.chains}, {gradient.data(), size});
    Evaluated at{points, -values, -gradient};
    at.force = preconditioner_.pull_back(at.gradient);
    return at;
  }

  Matrix normals() {
    sampler::fill_normals(noise_, normals_);
    return Eigen::Map<const Eigen::MatrixXf>(normals_.data(), static_cast<Index>(normals_.width()),
                                             dimension_)
        .topRows(chains_)
        .cast<double>();
  }

  std::vector<double> midpoints(std::size_t index) const {
    std::vector<double> all(has_midpoint(task_.scheme) ? task_.chains : 0);
    for (std::size_t chain = 0; chain < all.size(); ++chain)
      all[chain] = support::Random(task_.seed, support::Purpose::kMidpoint, chain, index).uniform();
    return all;
  }

  // Applies the stage numbered `index` of each chain's order. That of a rejected chain moves
  // nothing.
  void move(const std::vector<Order>& orders, std::size_t index, const Matrix& force) {
    enum : Index {
      kQFromP,
      kQFromG,
      kQFromFirst,
      kPFromP,
      kPFromG,
      kPFromFirst,
      kPFromSecond,
      kCount
    };
    Matrix table(chains_, Index{kCount});
    for (Index chain = 0; chain < chains_; ++chain) {
      const sampler::Move& own = orders[static_cast<std::size_t>(chain)].step.stages[index].move;
      const sampler::NoiseFactor noise = sampler::factor_noise(own);
      table.row(chain) << own.q_from_p, own.q_from_g, noise.x_from_first, own.p_from_p,
          own.p_from_g, noise.y_from_first, noise.y_from_second;
    }
    const auto of = [&](Index column) { return table.col(column).asDiagonal(); };
    const Matrix first = normals();
    q_ += preconditioner_.push_forward(of(kQFromP) * p_ + of(kQFromG) * force +
                                       of(kQFromFirst) * first);
    p_ = of(kPFromP) * p_ + of(kPFromG) * force + of(kPFromFirst) * first;
    if (table.col(kPFromSecond).maxCoeff() > 1e-6) p_ += of(kPFromSecond) * normals();
  }

  // From the first gradient of a step to its end.
  void finish_step(const std::vector<Order>& orders, std::size_t stage, const Matrix& force) {
    move(orders, stage, force);
    if (!has_midpoint(task_.scheme)) return;
    Vector ahead(chains_);
    std::ranges::transform(orders, ahead.begin(),
                           [](const Order& order) { return order.step.stages[1].look_ahead; });
    const Matrix second =
        evaluate(q_ + preconditioner_.push_forward(ahead.asDiagonal() * force)).force;
    move(orders, 1, second.array().isFinite().select(second, force));
  }

  double unexplained_change(const Evaluated& from, const Evaluated& to) const;
  Evaluated find_finite_start();
  std::vector<sampler::Sums> sums_of(const Evaluated& now, const Evaluated& last) const;
  void learn(sampler::SelfTuning& tuning, std::size_t left, Evaluated& now,
             const std::vector<Order>& orders);

  const Task& task_;
  Index chains_;
  Index dimension_;
  Preconditioner preconditioner_;
  sampler::NoiseState noise_;
  support::Lanes<float> normals_;
  Matrix q_;
  Matrix p_;
  Recorder recorder_;
  Window window_;
  /// The window takes every so many steps of some chains, and has so many rows so far.
  std::size_t stride_ = 0;
  Index filled_ = 0;
};

Run Ensemble::run_as_published() && {
  const sampler::Dynamics dynamics{task_.scheme, task_.step_size.value_or(1),
                                   task_.gamma.value_or(1), task_.alpha.value_or(0.1)};
  std::vector<Order> orders(task_.chains, {.duration = dynamics.step_size});
  Vector first_energy;
  sampler::Observed observed;
  for (std::size_t index = 0; index < task_.warmup + task_.steps; ++index) {
    const bool is_draw = index >= task_.warmup && (index + 1 - task_.warmup) % task_.thin == 0;
    observed = {observed.after, is_draw};
    const std::vector<double> thetas = midpoints(index);
    for (std::size_t chain = 0; chain < task_.chains; ++chain)
      orders[chain].step = chain > 0 && thetas.empty()
                               ? orders[0].step
                               : plan_step(dynamics, observed, thetas.empty() ? 0 : thetas[chain]);
    const bool opens_with_flow = !orders[0].step.stages[0].takes_gradient;
    if (opens_with_flow) move(orders, 0, Matrix::Zero(chains_, dimension_));
    const Evaluated now = evaluate(q_);
    if (index == 0) first_energy = now.energy;
    for (Index chain = 0; chain < chains_; ++chain) {
      const double temperature = p_.row(chain).squaredNorm() / static_cast<double>(dimension_);
      if (now.is_finite(chain) &&
          !sampler::has_diverged({now.energy[chain], temperature}, first_energy[chain],
                                 static_cast<std::size_t>(dimension_)))
        continue;
      throw sampling_failure(
          "a chain diverged by step {}. Lower `--step-size` (now {}), or leave it out to let the "
          "sampler tune itself.",
          index + 1, dynamics.step_size);
    }
    finish_step(orders, opens_with_flow ? 1 : 0, now.force);
    if (!is_draw) continue;
    const Evaluated draw = evaluate(q_);
    recorder_.see(index - task_.warmup, draw, orders, 0);
    recorder_.keep((index - task_.warmup) / task_.thin, draw, orders);
  }
  return std::move(recorder_).finish();
}

// A chain that starts where the density is not finite looks round its start, ever further, and
// towards a chain that has found a place.
Evaluated Ensemble::find_finite_start() {
  const Matrix starts = q_;
  for (int attempt = 0; attempt < 200; ++attempt) {
    Evaluated now = evaluate(q_);
    std::vector<Index> lost;
    Index found = -1;
    for (Index chain = 0; chain < chains_; ++chain)
      now.is_finite(chain) ? void(found = chain) : lost.push_back(chain);
    if (lost.empty()) return now;
    const Matrix noise = std::pow(10, attempt % 6 - 3) * normals();
    for (const Index chain : lost) {
      if (found >= 0) {
        q_.row(chain) =
            attempt % 8 == 7 ? q_.row(found).eval() : ((q_.row(chain) + q_.row(found)) / 2).eval();
      } else {
        q_.row(chain) = starts.row(chain) / std::exp2(attempt / 6) + noise.row(chain);
      }
    }
  }
  throw input_error(
      "the density or its gradient is not finite at `--start`, or anywhere near it. Start where "
      "both are.");
}

std::vector<sampler::Sums> Ensemble::sums_of(const Evaluated& now, const Evaluated& last) const {
  const auto dots = [](const auto& a, const auto& b) -> Vector {
    return a.cwiseProduct(b).rowwise().sum();
  };
  const Matrix shift = now.q - last.q;
  const Vector force = dots(now.force, now.force);
  const Vector power = dots(p_, now.force);
  const Vector kinetic = dots(p_, p_);
  const Vector force_change = dots(now.force - last.force, now.force - last.force);
  const Vector after = dots(now.gradient, shift);
  const Vector before = dots(last.gradient, shift);
  std::vector<sampler::Sums> all;
  for (Index i = 0; i < chains_; ++i) {
    const double change = now.energy[i] - last.energy[i];
    all.push_back({force[i], power[i], kinetic[i], force_change[i], after[i] - before[i], change,
                   change - (after[i] + before[i]) / 2});
  }
  return all;
}

// In eight pieces, the trapezoid rule loses nearly all of its error over a step, unless the density
// jumps there or the gradient is not its own. This is what stays of it in a typical chain.
double Ensemble::unexplained_change(const Evaluated& from, const Evaluated& to) const {
  constexpr int kPieces = 8;
  const Matrix piece = (to.q - from.q) / kPieces;
  Matrix slopes = (from.gradient + to.gradient) / 2;
  const Vector whole =
      to.energy - from.energy - kPieces * slopes.cwiseProduct(piece).rowwise().sum();
  for (int i = 1; i < kPieces; ++i) slopes += evaluate(from.q + i * piece).gradient;
  const Vector left =
      (to.energy - from.energy - slopes.cwiseProduct(piece).rowwise().sum()).cwiseAbs();
  const Vector stays = (left.array() > whole.array().abs() / 2).select(left, 0);
  return support::sample_quantile({stays.begin(), stays.end()}, 0.5);
}

// `left` counts this gradient, and those that the window has still to take.
void Ensemble::learn(sampler::SelfTuning& tuning, std::size_t left, Evaluated& now,
                     const std::vector<Order>& orders) {
  const Index some = std::min<Index>(chains_, 64);
  if (stride_ == 0) {
    const Index most_rows = std::clamp<Index>(20'000'000 / dimension_, 2 * some, 3000);
    stride_ = support::divide_up(left, static_cast<std::size_t>(most_rows / some));
    const Index rows = some * static_cast<Index>(support::divide_up(left, stride_));
    window_ = {Matrix(rows, dimension_), Matrix(rows, dimension_), Vector(rows)};
    filled_ = 0;
  }
  if ((left - 1) % stride_ == 0) {
    window_.points.middleRows(filled_, some) = now.q.topRows(some);
    window_.gradients.middleRows(filled_, some) = now.gradient.topRows(some);
    window_.durations.segment(filled_, some) = durations_of(orders).head(some);
    filled_ += some;
  }
  if (left > 1) return;
  tuning.renewed(preconditioner_.learn(std::move(window_), tuning.is_falling() ? some : 1));
  stride_ = 0;
  // A chain that has not got down by now would spoil the rest of warm-up. No mode so far above
  // another has any weight.
  Index best = 0;
  const double hopeless = now.energy.minCoeff(&best) + 20 * static_cast<double>(dimension_ + 10);
  for (Index chain = 0; chain < chains_ && !tuning.is_falling() && tuning.knows_energy(); ++chain) {
    if (now.energy[chain] < hopeless) continue;
    now.copy_chain(chain, now, best);
    q_.row(chain) = now.q.row(best);
  }
  now.force = preconditioner_.pull_back(now.gradient);
}

Run Ensemble::run_self_tuned() && {
  Evaluated last = find_finite_start();
  // The first step takes the gradient at the start once more, which shows whether it has noise.
  Evaluated now = evaluate(q_);
  const bool is_exact = (now.gradient - last.gradient).norm() <= 1e-4 * last.gradient.norm();
  sampler::SelfTuning tuning({task_.scheme, task_.chains, task_.warmup,
                              task_.gives_values && is_exact, task_.gamma.value_or(NAN),
                              task_.alpha.value_or(NAN)});
  if (has_momentum(task_.scheme)) p_ = normals();
  // Each chain's step with the largest error in the energy.
  Vector worst = Vector::Zero(chains_);
  Evaluated worst_from = now;
  Evaluated worst_to = now;
  for (std::size_t index = 0; index < task_.warmup + task_.steps; ++index) {
    if (index > 0) now = evaluate(q_);
    const std::size_t left = tuning.window_left();
    const std::vector<sampler::Sums> sums = sums_of(now, last);
    const std::vector<Order>& orders =
        tuning.advance(sums, static_cast<std::size_t>(dimension_), midpoints(index));
    std::size_t not_finite = 0;
    for (Index chain = 0; chain < chains_; ++chain) {
      const Order& order = orders[static_cast<std::size_t>(chain)];
      p_.row(chain) *= order.is_rejected ? -1 : order.cooling;
      const double error = std::abs(sums[static_cast<std::size_t>(chain)].energy_error);
      if (index > task_.warmup && error > worst[chain] && std::isfinite(error)) {
        worst[chain] = error;
        worst_from.copy_chain(chain, last, chain);
        worst_to.copy_chain(chain, now, chain);
      }
      if (!order.is_rejected) continue;
      not_finite += now.is_finite(chain) ? 0 : 1;
      now.copy_chain(chain, last, chain);
      q_.row(chain) = last.q.row(chain);
    }
    if (index >= task_.warmup) {
      const std::size_t step = index - task_.warmup;
      recorder_.see(step, now, orders, not_finite);
      if ((step + 1) % task_.thin == 0) recorder_.keep(step / task_.thin, now, orders);
    }
    finish_step(orders, 0, now.force);
    if (left > 0) learn(tuning, left, now, orders);
    std::swap(last, now);
  }
  Run run = std::move(recorder_).finish();
  if (tuning.knows_energy()) run.unexplained_change = unexplained_change(worst_from, worst_to);
  return run;
}

}  // namespace

Run run_chains(const Task& task) {
  return task.step_size ? Ensemble(task).run_as_published() : Ensemble(task).run_self_tuned();
}

}  // namespace hfhr::density
