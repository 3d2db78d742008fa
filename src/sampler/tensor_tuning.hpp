#pragma once

// Applies the self-tuned loop to the parameters of a module, which are one chain. `T` is LibTorch's
// tensor, or a handle on PyTorch's. The preconditioner is diagonal.

#include <array>
#include <span>
#include <utility>
#include <vector>

#include "sampler/self_tuning.hpp"

namespace hfhr::sampler {

/// Of one parameter. The scheme runs on position/scale.
template <class T>
struct TunedState {
  T momentum, scale, last_point, last_gradient;
  /// The means and variances of this window's points and gradients.
  T point_mean, point_variance, gradient_mean, gradient_variance;

  /// Their stored names.
  static constexpr std::array<std::pair<const char*, T TunedState::*>, 8> kMembers{
      {{"momentum", &TunedState::momentum},
       {"scale", &TunedState::scale},
       {"last_point", &TunedState::last_point},
       {"last_gradient", &TunedState::last_gradient},
       {"point_mean", &TunedState::point_mean},
       {"point_variance", &TunedState::point_variance},
       {"gradient_mean", &TunedState::gradient_mean},
       {"gradient_variance", &TunedState::gradient_variance}}};
};

template <class T>
struct TunedPart {
  /// It is changed in place.
  T q;
  T gradient;
  TunedState<T>* state;
};

namespace detail {

// Each sum is read at the end, so a device is waited for only once.
template <class T, std::size_t Count>
std::array<double, Count> totals(const std::vector<std::array<T, Count>>& parts) {
  std::array<double, Count> sums{};
  for (const std::array<T, Count>& part : parts) {
    for (std::size_t i = 0; i < Count; ++i) sums[i] += part[i].template item<double>();
  }
  return sums;
}

template <class T>
void begin(const TunedPart<T>& part) {
  TunedState<T>& state = *part.state;
  const T zero = part.q.clone().zero_();
  if (!state.scale.defined())
    state.scale = zero.add(part.gradient.square().mean().add(1).rsqrt().nan_to_num(1));
  state.last_point = part.q.clone();
  state.last_gradient = part.gradient.clone();
  state.point_mean = state.point_variance = state.gradient_mean = state.gradient_variance = zero;
}

// Welford's update, in which the newest value has that share.
template <class T>
void accumulate(const T& value, double share, T& mean, T& variance) {
  const T change = value.sub(mean);
  mean = mean.add(change.mul(share));
  variance = variance.add(change.square().mul(share)).mul(1 - share);
}

// As density/preconditioner.cpp finds its scales. An idle unit feels only its prior, and would race
// into a wall when it next meets the data. The other units of its layer know how steep that is.
template <class T>
Renewal renew(std::span<const TunedPart<T>> parts) {
  std::vector<std::array<T, 4>> sums;
  for (const TunedPart<T>& part : parts) {
    TunedState<T>& state = *part.state;
    T force = state.gradient_variance;
    if (force.dim() > 1 && force.size(0) > 1 && force.numel() > force.size(0))
      force = force.add(force.mean(0, true).mul(0.3));
    const T spread = state.point_variance.sqrt();
    const T wanted =
        spread.div(force.sqrt()).sqrt().minimum(spread.add(state.scale).mul(kWidestScale));
    const T old = std::exchange(state.scale, wanted.where(wanted.gt(0), state.scale));
    const T variances = spread.div(state.scale).square();
    sums.push_back({state.gradient_variance.mul(old.square()).sum(),
                    state.gradient_variance.mul(state.scale.square()).sum(), variances.sum(),
                    variances.square().sum()});
  }
  const auto [before, after, variance, squared] = totals(sums);
  // Scales alone hide the slow directions that correlations make, so those are taken to be twice as
  // wide.
  return {before, after, variance, 4 * squared};
}

}  // namespace detail

/// At each gradient. Unless the order is a rejection, the caller then takes its step.
template <class T>
Order tune(SelfTuning& tuning, std::span<const TunedPart<T>> parts, double midpoint) {
  std::vector<std::array<T, 4>> sums;
  std::size_t dimension = 0;
  for (const TunedPart<T>& part : parts) {
    TunedState<T>& state = *part.state;
    if (!state.point_mean.defined()) detail::begin(part);
    const T force = part.gradient.mul(state.scale);
    const T change = part.gradient.sub(state.last_gradient).mul(state.scale);
    // A position that is not finite makes the kinetic energy NaN.
    sums.push_back({force.square().sum(), force.mul(state.momentum).sum(),
                    state.momentum.square().add(part.q.mul(0)).sum(), change.square().sum()});
    dimension += static_cast<std::size_t>(part.q.numel());
  }
  const auto [force, power, kinetic, force_change] = detail::totals(sums);
  const std::size_t left = tuning.window_left();
  const double share = 1 / static_cast<double>(tuning.window_seen() + 1);
  const Order order = tuning.advance(std::array{Sums{force, power, kinetic, force_change}},
                                     dimension, {&midpoint, 1})[0];
  for (const TunedPart<T>& part : parts) {
    TunedState<T>& state = *part.state;
    if (order.is_rejected) {
      part.q.copy_(state.last_point);
      state.momentum = state.momentum.nan_to_num(0, 0, 0).mul(-1);
    } else {
      if (order.cooling != 1) state.momentum = state.momentum.mul(order.cooling);
      state.last_point.copy_(part.q);
      state.last_gradient.copy_(part.gradient);
    }
    if (left == 0) continue;
    detail::accumulate(state.last_point, share, state.point_mean, state.point_variance);
    detail::accumulate(state.last_gradient, share, state.gradient_mean, state.gradient_variance);
  }
  if (left != 1) return order;
  // The step was planned for the old scales, so the chain rests for one gradient.
  tuning.renewed(detail::renew(parts));
  return {.is_rejected = true, .has_diverged = order.has_diverged};
}

}  // namespace hfhr::sampler
