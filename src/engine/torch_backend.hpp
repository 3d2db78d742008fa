#pragma once

// What the LibTorch library offers to the core, which loads it only when it is needed.

#include <memory>
#include <string>

#include "engine/posterior_gradient.hpp"
#include "sampler/tuner.hpp"

namespace hfhr::engine {

/// A block of chains as the host keeps it.
template <class Real>
struct HostChains {
  const sampler::Dynamics& dynamics;
  sampler::ChainBlock<Real>& chains;
  PosteriorGradient<Real>& posterior;
  sampler::Tuner<Real>& tuner;
};

/// A copy of such a block on a LibTorch device, where an optimizer moves it.
class DeviceChains {
 public:
  virtual ~DeviceChains() = default;

  /// After the host has changed its chains, or only their prior.
  virtual void upload() = 0;
  virtual void upload_precision() = 0;
  /// After warm-up it sends nothing to the host. In warm-up it sends two numbers for each chain,
  /// by which the host steers the step size.
  virtual void step(const StepOrder& order) = 0;
  /// Brings the host up to date. The last step must have been one that checks.
  virtual void download(std::span<double> energy) = 0;
};

template <class Real>
struct Backend {
  /// Gradients for the host: in the warm start, and after a chain is put back.
  Engine<Real> engine;
  /// Empty where the host moves the chains.
  std::function<std::unique_ptr<DeviceChains>(const HostChains<Real>&)> device;
};

struct TorchOptions {
  std::string device = "cpu";
  /// For each block.
  std::size_t threads = 1;
};

struct TorchEngines {
  /// The rows must outlive the result.
  template <class Real>
  using Factory = Backend<Real> (*)(const models::Architecture&, const models::Rows&,
                                    const TorchOptions&);

  Factory<float> single_precision;
  Factory<double> double_precision;
};

/// Whether this build has them.
bool has_torch_engines();
const TorchEngines& load_torch_engines();

}  // namespace hfhr::engine
