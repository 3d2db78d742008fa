#pragma once

// Samplers with the interface of a LibTorch optimizer. The loss is the negative log posterior: the
// negative log-likelihood summed over all rows, plus the negative log prior. Noise comes from
// LibTorch's generator, so torch::manual_seed decides it.

#include <torch/arg.h>
#include <torch/optim/optimizer.h>
#include <torch/types.h>

#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

namespace hfhr::optim {

/// For a sampler, or for one group of its parameters. A scheme ignores what it does not have.
struct Options : torch::optim::OptimizerCloneableOptions<Options> {
  explicit Options(double step_size) : step_size_(step_size) {}

  /// For a sampler that finds its own preconditioner, step size and friction in its first `warmup`
  /// steps, whose draws are not to be kept. A thousand is a fair start. It allows for the noise of
  /// minibatches, and turns back from a divergence. `gamma` and `alpha` are then in its own units,
  /// and best left alone.
  static Options self_tuned(std::int64_t warmup);

  TORCH_ARG(double, step_size);
  TORCH_ARG(double, gamma) = 1;
  TORCH_ARG(double, alpha) = 0.1;
  TORCH_ARG(std::int64_t, warmup) = 0;

 public:
  double get_lr() const override { return step_size(); }
  void set_lr(double rate) override { step_size(rate); }
};

class Pilot;

class Sampler : public torch::optim::Optimizer {
 public:
  /// While it lives, the parameters hold the draw. Take no step in that time.
  class [[nodiscard]] AtDraw {
   public:
    explicit AtDraw(Sampler& sampler);
    AtDraw(const AtDraw&) = delete;
    AtDraw& operator=(const AtDraw&) = delete;
    ~AtDraw();

   private:
    std::vector<std::pair<torch::Tensor, torch::Tensor>> saved_;
  };

  /// As in the base class, which in LibTorch 2 would drop a group's own `Options`.
  void add_param_group(const torch::optim::OptimizerParamGroup& group);

  /// Takes one step with the gradients that the parameters hold. A closure, if given, is called to
  /// zero and compute them, and its first loss is returned; the midpoint schemes need one.
  torch::Tensor step(LossClosure closure = nullptr) override;

  /// A copy of the latest draw of each parameter, group after group.
  ///
  /// HFHR takes its gradient half-way through a step. So between steps its parameters hold the
  /// point of the next gradient, which is not the draw. So do those of any
  /// self-tuned sampler. Otherwise the parameters are the draw.
  std::vector<torch::Tensor> draw() const;
  AtDraw at_draw() { return AtDraw(*this); }

  /// The mean square of the momenta, which is 1 if the sampler is in equilibrium and its steps are
  /// not too long. NaN for ULA, which has none.
  double temperature() const;
  /// How often a self-tuned sampler has diverged after warm-up, and recovered.
  std::int64_t recoveries() const;

  /// The options, momenta and draws; the parameters are saved with their module.
  void save(torch::serialize::OutputArchive& archive) const override;
  void load(torch::serialize::InputArchive& archive) override;

 protected:
  Sampler(const char* scheme, const std::vector<torch::optim::OptimizerParamGroup>& groups,
          const Options& defaults);

 private:
  friend class Pilot;

  const char* scheme_;
  std::shared_ptr<Pilot> pilot_;
};

#define HFHR_SAMPLER(Class, scheme)                                                              \
  struct Class : Sampler {                                                                       \
    Class(const std::vector<torch::optim::OptimizerParamGroup>& groups, const Options& defaults) \
        : Sampler(scheme, groups, defaults) {}                                                   \
    Class(const std::vector<torch::Tensor>& parameters, const Options& defaults)                 \
        : Sampler(scheme, {torch::optim::OptimizerParamGroup(parameters)}, defaults) {}          \
  }

HFHR_SAMPLER(HFHR, "hfhr");
HFHR_SAMPLER(ULD, "uld");
HFHR_SAMPLER(ULA, "ula");
HFHR_SAMPLER(HFHRRMA, "hfhr-rma");
HFHR_SAMPLER(ULDRMA, "uld-rma");

#undef HFHR_SAMPLER

}  // namespace hfhr::optim
