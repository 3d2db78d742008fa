#pragma once

// What the optimizers share with the code that tunes or drives them.

#include <optional>
#include <span>
#include <vector>

#include "hfhr/optim.hpp"
#include "sampler/steering.hpp"
#include "sampler/tensor_tuning.hpp"

namespace hfhr::optim {

/// All tensors are real, and have at least single precision. Most may be undefined.
struct ParameterState : torch::optim::OptimizerCloneableParamState<ParameterState>,
                        sampler::TunedState<torch::Tensor> {
  /// Undefined where the parameter itself is the draw.
  torch::Tensor draw;
  /// The position, if the parameter has too few digits to hold it.
  torch::Tensor exact;
  /// For the tuner of `hfhr train`.
  torch::Tensor mean_square;
};

ParameterState& state_of(Sampler& sampler, const torch::Tensor& parameter);

/// A parameter during a step.
struct Moving {
  torch::Tensor parameter;
  /// The position: the parameter's own memory, or `state->exact`.
  torch::Tensor q;
  ParameterState* state;
  sampler::Dynamics dynamics;

  torch::Tensor gradient() const;
  /// Makes the parameter hold the position.
  void publish() const;
};

/// Decides what the options leave open in a step. This class itself gives the scheme as published.
class Pilot {
 public:
  virtual ~Pilot() = default;

  /// If empty, each step gives a draw and then goes on to the point of the next gradient.
  virtual std::optional<sampler::Observed> observed() const { return {}; }
  /// One for all, or one for each chain along the first dimension.
  virtual std::vector<double> midpoints() {
    return {1 - torch::rand({}, torch::kDouble).item<double>()};
  }
  /// For each chain, if the second normal of a move is left undrawn; see ChainBlock.
  virtual std::span<double> undrawn() { return {}; }
  virtual torch::Tensor normal(const torch::Tensor& like) { return torch::randn_like(like); }

  /// Called once a step has its first gradient. False if the scheme is not to move this time.
  virtual bool prepare_move(std::span<const Moving> /*moving*/) { return true; }
  /// After that, the step if it is not the published one.
  virtual std::optional<sampler::Step> own_step() const { return {}; }

  virtual std::int64_t recoveries() const { return 0; }
  virtual std::vector<double> save() const { return {}; }
  /// False if the numbers are not its own.
  virtual bool load(std::span<const double> saved, std::int64_t /*format*/) {
    return saved.empty();
  }

  /// This must outlive the sampler.
  void take_over(Sampler& sampler) { sampler.pilot_ = {std::shared_ptr<void>(), this}; }
};

/// Applies a stage's move, which is one for all, or one for each chain along the first dimension.
void apply_move(std::span<const sampler::Stage> stages, const Moving& one, Pilot& pilot);

/// Moves the position to where the stage takes its gradient.
void look_ahead(std::span<const sampler::Stage> stages, const Moving& one);

/// The tuner's pass over the coordinates, on tensors; see sampler/tuner.cpp.
struct TensorRescaling {
  torch::Tensor point, gradient, precision, floor, prior_factor, step_size;
  std::size_t index;
  /// Whether the tensors are [chain, coordinate], and not one chain in any shape.
  bool by_chain;
};

/// Returns the force change and the work: [2], or [2, chain].
torch::Tensor rescale(const TensorRescaling& task, ParameterState& state);

/// The optimizer of the scheme, on one parameter.
std::unique_ptr<Sampler> make_sampler(const sampler::Dynamics& dynamics,
                                      const torch::Tensor& parameter, Pilot& pilot);

/// Finds the preconditioner and step size of any parameters.
std::shared_ptr<Pilot> make_self_tuning(sampler::Scheme scheme, const Options& options);

}  // namespace hfhr::optim
